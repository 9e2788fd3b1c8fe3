name: timesnet
_target_: tsadlab.models.TimesNet
window: ${from_tables:}
width: ${from_tables:}
hidden: ${from_tables:}
layers: ${from_tables:}
periods: ${from_tables:}
kernels: 6
dropout: 0.1
# Validate and score with the periods of the whole batch. The recipe decides, so per_data.tsb_ad counts under its own alone.
batch_periods: ${from_tables:}
learning_rate: 1e-4

default:
  window: 100
  width: 8
  hidden: 16
  layers: 1
  periods: 3
  batch_periods: false
  laptop: {epoch_windows: 4096, batch_size: 64, score_stride: 2}
  paper: {epochs: 10, train_stride: 1}

per_data:
  msl: {epochs: 1}
  smap: {width: 128, hidden: 128, layers: 3, epochs: 3, laptop: {epoch_windows: 128, batch_size: 8, score_stride: 100}}
  smd:
    {width: 64, hidden: 64, layers: 2, periods: 5, joined_True: {train_stride: 100},
     laptop: {epoch_windows: 160, batch_size: 8, score_stride: 25}}
  tsb_ad: {window: 96, scale_on: each_split, alignment: first_step, batch_periods: true, epochs: 50}

reference: {cross_joins: true, alignment: blocks, batch_periods: true}

schedule:
  laptop:
    epochs: 3
    epoch_windows: ${from_tables:}
    batch_size: ${from_tables:}
    score_stride: ${from_tables:}
  # The authors' scripts.
  # Up to 344 optimiser steps on MSL, and 1,480 on SMD's machine-1-6.
  paper:
    epochs: ${from_tables:}
    batch_size: 128
    train_stride: ${from_tables:}
    patience: 3

search_space:
  window: [25, 50, 100, 200]
  periods: {low: 1, high: 5}
  learning_rate: {low: 1e-5, high: 1e-3, log: true}
