numenta_aware:
  _target_: tsadlab.evaluation.RangeBased.preset
  name: numenta_aware
