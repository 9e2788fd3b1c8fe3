# Writes csv/metrics.csv in the run folder. Beside W&B: 'logger=[wandb,csv]'.
csv:
  _target_: lightning.pytorch.loggers.CSVLogger
  name: csv
  version: ""
