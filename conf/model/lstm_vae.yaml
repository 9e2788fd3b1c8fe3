name: lstm_vae
_target_: tsadlab.models.LSTMVAE
window: 50
hidden: 60
latent: 20
noise: 0.1 # standard deviation of the noise added to the input in training
learning_rate: 1e-3

schedule:
  laptop: {epochs: 20, epoch_windows: 4096, batch_size: 64, patience: 4}
  # The authors' batch and patience, from other data. The epochs are ours.
  # Up to 17,800 optimiser steps on MSL, and 7,400 on SMD's machine-1-6.
  paper: {epochs: 100, batch_size: 256, patience: 4}

search_space:
  window: {low: 8, high: 128, log: true}
  hidden: {low: 16, high: 128, log: true}
  latent: {low: 2, high: 40, log: true}
  noise: {low: 0.01, high: 0.3, log: true}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
