vus:
  _target_: tsadlab.evaluation.VUS
  window: auto # data.period, else the estimated period
  thresholds: 250 # null for every threshold
  formula: tsb_ad # or paper
