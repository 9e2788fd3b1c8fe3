name: lstm_ae
_target_: tsadlab.models.LSTMAE
window: 120
tail: null # score by this many of the window's last steps; null is all
hidden: 32
learning_rate: 1e-3

schedule:
  laptop: {epochs: 20, epoch_windows: 8192, batch_size: 128, patience: 5}
  # Ours, since Kim et al. never train it.
  # Up to 67,900 optimiser steps on MSL, and 29,500 on SMD's machine-1-6.
  paper: {epochs: 100, batch_size: 64, patience: 10}

search_space:
  window: {low: 8, high: 200, log: true}
  hidden: {low: 8, high: 128, log: true}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
