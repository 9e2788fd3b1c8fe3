pak_area:
  _target_: tsadlab.evaluation.PAKArea
