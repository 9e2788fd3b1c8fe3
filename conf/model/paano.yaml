name: paano
_target_: tsadlab.models.PaAno
patch: 96 # the authors take 64 for one channel
widths: [128, 256, 128, 64]
projection: 256
neighbors: 3
max_windows: ${from_tables:} # from which the memory is chosen
learning_rate: 1e-4

default: {max_windows: null}

reference: {alignment: spread}

schedule:
  laptop: {epochs: 10, epoch_windows: 320, batch_size: 32, score_stride: 4, max_windows: 6000}
  # The authors' 200 steps, one to an epoch.
  # Up to 200 optimiser steps on MSL, and 200 on SMD's machine-1-6.
  paper: {epochs: 200, epoch_windows: 512, batch_size: 512}

search_space:
  patch: {low: 16, high: 192, log: true}
  neighbors: {low: 1, high: 10, log: true}
  learning_rate: {low: 1e-5, high: 1e-3, log: true}
