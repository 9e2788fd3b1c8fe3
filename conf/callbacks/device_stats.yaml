# On a CPU this needs psutil.
device_stats:
  _target_: lightning.pytorch.callbacks.DeviceStatsMonitor
