# On MSL and SMAP the port scores the telemetry alone: 'data.targets=[0]'.
name: mtad_gat
_target_: tsadlab.models.MTADGAT
lags: 100
kernel: 7
hidden: 150
gamma: 1 # weight of the reconstruction error in the score
dropout: 0.3
scrambled_state: ${from_tables:} # each decoder step sees two units of the state
learning_rate: 1e-3

default: {scrambled_state: false}

per_data:
  msl: {rescale_scores: true}
  smap: {rescale_scores: true}

reference:
  scrambled_state: true
  keep_best: false
  cross_joins: true
  rescale_scores: ${from_tables:}

schedule:
  laptop: {epochs: 5, epoch_windows: 640, batch_size: 16, score_stride: 8}
  # The ML4ITS port.
  # Up to 5,160 optimiser steps on MSL, and 2,220 on SMD's machine-1-6.
  paper: {epochs: 30, batch_size: 256}

search_space:
  lags: {low: 16, high: 128, log: true}
  hidden: {low: 32, high: 200, log: true}
  gamma: {low: 0.1, high: 10.0, log: true}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
