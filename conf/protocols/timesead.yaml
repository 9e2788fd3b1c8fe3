timesead:
  _target_: tsadlab.evaluation.TimeSeAD
  beta: 1
