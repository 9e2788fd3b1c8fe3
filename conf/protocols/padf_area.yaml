padf_area:
  _target_: tsadlab.evaluation.PAdfArea
  decay: 0.9
  precision: decayed
