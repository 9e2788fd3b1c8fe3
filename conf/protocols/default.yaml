defaults: [pointwise, pa, pak, pak_area, padf, auc, vus]
