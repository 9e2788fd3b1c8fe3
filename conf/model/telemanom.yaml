# The paper's use is one model for each channel of telemetry: data.joined=false 'data.targets=[0]'.
name: telemanom
_target_: tsadlab.models.Telemanom
lags: 250 # steps that a forecast sees
horizon: 10 # steps that it covers; only the first is scored
hidden: 80
dropout: 0.3
every_step: ${from_tables:} # false trains on one forecast for each window
learning_rate: 1e-3

default: {every_step: true}

reference: {every_step: false, keep_best: false}

schedule:
  laptop: {epochs: 10, epoch_windows: 160, batch_size: 8, score_stride: 50, smoothing: 105}
  # The authors' settings, for a model of each channel.
  # Up to 21,700 optimiser steps on MSL, and 10,255 on SMD's machine-1-6.
  paper: {epochs: 35, batch_size: 64, patience: 10, smoothing: 105}

search_space:
  lags: {low: 25, high: 250, log: true}
  hidden: {low: 16, high: 128, log: true}
  dropout: {low: 0.0, high: 0.5}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
