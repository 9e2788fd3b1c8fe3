name: thoc
_target_: tsadlab.models.THOC
window: 100
hidden: 64
skips: [1, 2, 4]
centers: [6, 6, 6]
temperature: 0.1 # divides the cosines before the assignment's softmax
# TimeSeAD's 1 and 10 weigh terms that it scales differently. Here they would be 0.3333 and 120.
orthogonality_weight: 1
forecast_weight: 10
learning_rate: 1e-3

schedule:
  laptop: {epochs: 20, epoch_windows: 512, batch_size: 16, score_stride: 25, patience: 5}
  # The paper's non-overlapping windows. The rest is ours.
  # Up to 1,500 optimiser steps on MSL, and 600 on SMD's machine-1-6.
  paper: {epochs: 100, batch_size: 32, train_stride: 100, patience: 10}

search_space:
  window: {low: 16, high: 200, log: true}
  hidden: {low: 16, high: 128, log: true}
  orthogonality_weight: {low: 0.1, high: 10.0, log: true}
  forecast_weight: {low: 1.0, high: 100.0, log: true}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
