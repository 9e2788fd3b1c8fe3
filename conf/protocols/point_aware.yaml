point_aware:
  _target_: tsadlab.evaluation.RangeBased.preset
  name: point_aware
