tapr:
  _target_: tsadlab.evaluation.TaPR
  alpha: 0.5
  theta: 0.5
  delta: 0 # the ambiguous zone, in steps
  beta: 1
