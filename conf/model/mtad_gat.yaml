# On MSL and SMAP the port scores the telemetry alone: 'data.targets=[0]'.
name: mtad_gat
_target_: tsadlab.models.MTADGAT
lags: 100
kernel: 7
hidden: 150
gamma: 1 # weight of the reconstruction error in the score
dropout: 0.3
scrambled_state: ${from_tables:} # each decoder step sees two units of the state
learning_rate: 1e-3

default: {scrambled_state: false}

per_data:
  msl: {rescale_scores: true}
  smap: {rescale_scores: true}

reference:
  scrambled_state: true
  keep_best: false
  cross_joins: true
  rescale_scores: ${from_tables:}

schedule:
  laptop: {epochs: 5, epoch_windows: 640, batch_size: 16, score_stride: 8}
  paper: {epochs: 30, batch_size: 256}
