# How scores are evaluated, for both commands.
defaults:
  - protocols: default
  - threshold: quantile
  - _self_

chance:
  _target_: tsadlab.evaluation.Chance
  shifts: 199 # 0 turns chance levels off
  seed: 0
  protocols: default # point-wise, PA, PA%K and PAdf; or all; or a list of key prefixes
