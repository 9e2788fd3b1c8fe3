series_aware:
  _target_: tsadlab.evaluation.RangeBased.preset
  name: series_aware
