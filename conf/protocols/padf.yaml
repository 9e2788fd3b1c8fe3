padf:
  _target_: tsadlab.evaluation.PAdf
  decay: 0.9
  precision: decayed # as in the paper's tables; adjusted follows its equations
  beta: 1
