name: mscred
_target_: tsadlab.models.MSCRED
scales: [10, 30, 60] # steps in each signature matrix; the first is scored
frames: 5
gap: 10 # steps between frames
filters: 32 # at the first level, doubling at each of the other three
tolerance: 0.005 # the squared error above which an entry counts
learning_rate: 2e-4

reference: {scale_on: train_and_test, keep_best: false}

schedule:
  laptop: {epochs: 2, epoch_windows: 200, batch_size: 2, score_stride: 30}
  # The authors' code, on other data.
  # Up to 22,050 optimiser steps on MSL, and 9,430 on SMD's machine-1-6.
  paper: {epochs: 5, batch_size: 1, train_stride: 10, score_stride: 10, keep_best: false}

search_space:
  frames: {low: 2, high: 5}
  gap: {low: 2, high: 20, log: true}
  tolerance: {low: 5e-4, high: 5e-2, log: true}
  learning_rate: {low: 2e-5, high: 2e-3, log: true}
