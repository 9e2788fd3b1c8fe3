etapr:
  _target_: tsadlab.evaluation.ETaPR
  theta_p: 0.5
  theta_r: 0.1
  delta: 0.0 # the ambiguous zone, as a share of the segment's length
  beta: 1
