# Writes tensorboard/ in the run folder. Needs the extra `tensorboard`.
tensorboard:
  _target_: lightning.pytorch.loggers.TensorBoardLogger
  name: tensorboard
  version: ""
  default_hp_metric: false
