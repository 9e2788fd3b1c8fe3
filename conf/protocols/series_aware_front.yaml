series_aware_front:
  _target_: tsadlab.evaluation.RangeBased.preset
  name: series_aware_front
