r_based:
  _target_: tsadlab.evaluation.RangeBased.preset
  name: r_based
