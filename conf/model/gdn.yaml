# On SWaT and WADI the paper trains on a tenth of the rows; conf/data/swat.yaml has those settings.
name: gdn
_target_: tsadlab.models.GDN
lags: 5 # steps that a forecast sees
embedding: ${from_tables:}
neighbors: ${from_tables:} # the sensor itself included
smoothing: 4 # steps over which errors are averaged
dropout: 0.2
learning_rate: 1e-3

default: {embedding: 64, neighbors: 15}

per_data:
  wadi: {embedding: 128, neighbors: 30}

reference: {calibrate_on: test}

schedule:
  laptop: {epochs: 15, epoch_windows: 8192, batch_size: 64, patience: 4}
  # The authors' SWaT run. Their code has a patience of 15.
  # Up to 145,150 optimiser steps on MSL, and 59,200 on SMD's machine-1-6.
  paper: {epochs: 50, batch_size: 16, patience: 10}

search_space:
  lags: {low: 2, high: 50, log: true}
  embedding: {low: 16, high: 128, log: true}
  neighbors: {low: 2, high: 30, log: true}
  smoothing: {low: 1, high: 64, log: true}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
