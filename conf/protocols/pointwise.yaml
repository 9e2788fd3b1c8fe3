pointwise:
  _target_: tsadlab.evaluation.PointWise
  beta: 1
