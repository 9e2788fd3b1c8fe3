name: tranad
_target_: tsadlab.models.TranAD
window: 10
hidden: 16
dropout: 0.1
late: ${from_tables:} # a step gets the score of the window before it
learning_rate: ${from_tables:}

default: {late: false, learning_rate: 1e-3, paper: {epochs: 5, keep_best: false}}

per_data:
  msl: {learning_rate: 2e-3}
  smd: {learning_rate: 1e-4}
  tsb_ad: {scaler: standard, scale_on: each_split, alignment: first_step, epochs: 50, keep_best: true}

reference: {late: true, keep_best: false}

schedule:
  laptop: {epochs: 5, epoch_windows: 8192, batch_size: 64}
  # The authors' code.
  # Up to 1,815 optimiser steps on MSL, and 740 on SMD's machine-1-6.
  paper:
    epochs: ${from_tables:}
    batch_size: 128
    keep_best: ${from_tables:}
    patience: 3

search_space:
  window: {low: 3, high: 50, log: true}
  hidden: {low: 8, high: 64, log: true}
  dropout: {low: 0.0, high: 0.5}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
