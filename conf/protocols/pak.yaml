pak:
  _target_: tsadlab.evaluation.PAK
  k: 20
  beta: 1
