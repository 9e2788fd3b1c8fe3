# @package _global_
# Hydra writes nothing into the output folder, so a folder that is refused stays as it was.
defaults:
  - override /hydra/job_logging: none
  - _self_

hydra:
  output_subdir: null
  job:
    chdir: false
  sweep:
    dir: multirun/${now:%Y-%m-%d_%H-%M-%S_%f}
