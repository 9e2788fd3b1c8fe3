# How scores are evaluated, for both commands.
defaults:
  - protocols: default
  - threshold: quantile
  - _self_

report: true # false saves the 2 to 3 MB of report.html

chance:
  _target_: tsadlab.evaluation.Chance
  shifts: 199 # 0 turns chance levels off
  seed: 0
  protocols: default # point-wise, PA, PA%K and PAdf; or all; or a list of key prefixes
