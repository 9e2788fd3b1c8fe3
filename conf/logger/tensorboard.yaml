# Writes tensorboard/ in the run folder. Needs the extra `tensorboard`.
# The HParams tab has the config, with a row for each run.
tensorboard:
  _target_: lightning.pytorch.loggers.TensorBoardLogger
  name: tensorboard
  version: ""
  default_hp_metric: false
