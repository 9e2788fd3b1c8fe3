# How scores are evaluated, for both commands.
defaults:
  - protocols: default
  - threshold: quantile
  - _self_
