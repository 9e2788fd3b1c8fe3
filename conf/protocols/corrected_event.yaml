corrected_event:
  _target_: tsadlab.evaluation.CorrectedEventF
  beta: 0.5
