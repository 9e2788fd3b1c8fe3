delay:
  _target_: tsadlab.evaluation.Delay
  at: # the protocol whose best threshold is used
    _target_: tsadlab.evaluation.PointWise
