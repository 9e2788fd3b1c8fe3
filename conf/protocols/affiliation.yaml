affiliation:
  _target_: tsadlab.evaluation.Affiliation
  beta: 1
