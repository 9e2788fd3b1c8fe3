padf_volume:
  _target_: tsadlab.evaluation.PAdfVolume
  decays: [0.5, 0.6, 0.7, 0.8, 0.9]
  precision: decayed
