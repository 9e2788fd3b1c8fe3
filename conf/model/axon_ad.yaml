name: axon_ad
_target_: tsadlab.models.AxonAD
window: 100
width: 128
heads: 8
tail: 10 # the last steps, over which the queries' distance is scored
error_tail: null # and those over which the error is; null is the whole window
dropout: 0.1
max_windows: ${from_tables:} # behind the score's median and spread
learning_rate: 5e-4

default: {max_windows: null}

reference: {scale_on: each_split, alignment: centred}

schedule:
  laptop: {epochs: 6, epoch_windows: 1024, batch_size: 32, patience: 3, score_stride: 4, max_windows: 2048}
  # TSB-AD's code, which keeps the last epoch.
  # Up to 17,200 optimiser steps on MSL, and 7,400 on SMD's machine-1-6.
  paper: {epochs: 50, batch_size: 128, patience: 3}

search_space:
  window: {low: 32, high: 200, log: true}
  width: [32, 64, 128]
  tail: {low: 2, high: 20, log: true}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
