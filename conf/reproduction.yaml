# @package _global_
# What the presets of `experiment` share. They use one folder, so a run that two of them need is made once.
hydra:
  mode: MULTIRUN
  sweep:
    dir: multirun/experiments
  sweeper:
    params:
      recipe: strict
      seed: 0
  callbacks:
    reproduction:
      _target_: tsadlab.pipeline.experiments.launch.Reproduction
