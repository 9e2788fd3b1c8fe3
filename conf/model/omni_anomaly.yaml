name: omni_anomaly
_target_: tsadlab.models.OmniAnomaly
window: 100
hidden: 500
latent: 3
flows: 20
transition_std: 1 # of the prior's random walk
learning_rate: 1e-3

per_data:
  tsb_ad: {scaler: standard, alignment: first_step}

reference: {scale_on: each_split, cross_joins: true}

schedule:
  laptop: {epochs: 5, epoch_windows: 400, batch_size: 8, score_stride: 50}
  # The authors' batch. 20 epochs are attributed to the paper; their code has 10.
  # Up to 17,600 optimiser steps on MSL, and 7,560 on SMD's machine-1-6.
  paper: {epochs: 20, batch_size: 50}

search_space:
  window: {low: 16, high: 128, log: true}
  hidden: {low: 64, high: 500, log: true}
  latent: {low: 2, high: 16, log: true}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
