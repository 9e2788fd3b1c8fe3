name: stream_vae
_target_: tsadlab.models.StreamVAE
window: 100
tail: null # score by this many of the window's last steps; null is all
hidden: 256
latent: 64
target_kl: 100 # for a window; the divergence's weight adapts to hold it there
event_weight: 1e-3
learning_rate: 1e-3

reference: {scale_on: each_split, alignment: centred}

schedule:
  laptop: {epochs: 4, epoch_windows: 384, batch_size: 16, score_stride: 25}
  # TSB-AD's code, which keeps the last epoch.
  # Up to 17,200 optimiser steps on MSL, and 7,400 on SMD's machine-1-6.
  paper: {epochs: 50, batch_size: 128, patience: 10}

search_space:
  window: {low: 16, high: 200, log: true}
  hidden: [64, 128, 256]
  latent: [16, 32, 64]
  target_kl: {low: 10.0, high: 300.0, log: true}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
