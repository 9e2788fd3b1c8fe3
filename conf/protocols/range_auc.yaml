range_auc:
  _target_: tsadlab.evaluation.RangeAUC
  window: auto # data.period, else the estimated period
  thresholds: 250 # null for every threshold
  formula: tsb_ad # or paper
