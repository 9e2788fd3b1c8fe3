pa:
  _target_: tsadlab.evaluation.PA
  beta: 1
