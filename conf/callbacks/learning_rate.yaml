learning_rate:
  _target_: lightning.pytorch.callbacks.LearningRateMonitor
  logging_interval: null # step or epoch; null follows the scheduler
