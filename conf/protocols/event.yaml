event:
  _target_: tsadlab.evaluation.EventF1
  beta: 1
