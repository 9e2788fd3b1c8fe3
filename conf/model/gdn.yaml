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
  paper: {epochs: 50, batch_size: 16, patience: 10}
