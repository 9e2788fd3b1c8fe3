name: dagmm
_target_: tsadlab.models.DAGMM
window: 1
hidden: [60, 30, 10]
code: 1
components: 4
energy_weight: 0.1
variance_weight: 0.005 # of the penalty on small variances
learning_rate: 1e-4

reference: {keep_best: false}

schedule:
  laptop: {epochs: 40, epoch_windows: 32768, batch_size: 128}
  # The paper's KDDCUP run.
  # Up to 9,200 optimiser steps on MSL, and 3,800 on SMD's machine-1-6.
  paper: {epochs: 200, batch_size: 1024, keep_best: false}

search_space:
  window: {low: 1, high: 16, log: true}
  code: {low: 1, high: 8, log: true}
  components: {low: 2, high: 8}
  energy_weight: {low: 0.01, high: 1.0, log: true}
  learning_rate: {low: 1e-5, high: 1e-3, log: true}
