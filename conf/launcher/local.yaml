# @package _global_
# Jobs side by side on this machine, each with one GPU and its share of the cores. Needs the extra `local`.
defaults:
  - override /hydra/launcher: joblib

hydra:
  launcher:
    n_jobs: 2
    batch_size: 1
