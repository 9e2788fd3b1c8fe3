defaults: [point_aware, series_aware, numenta_aware, series_aware_front]
