name: cnn_forecaster
_target_: tsadlab.models.classical.CNNForecaster
window: ${from_tables:} # steps that a forecast sees: the period, or a number
hidden: 64
dropout: 0.2
scale_windows: ${from_tables:} # stretch each window to [0, 1]
learning_rate: 1e-3

default: {window: auto, scale_windows: false}

per_data:
  tsb_ad: {window: 50, scaler: standard, scale_on: each_split}

reference: {period_from: train_and_test, alignment: backfilled, scale_windows: true}

schedule:
  laptop: {epochs: 30, epoch_windows: 4096, batch_size: 64, patience: 5}
  paper: {epochs: 100, batch_size: 64, patience: 5}

search_space:
  window: {low: 16, high: 256, log: true}
  hidden: {low: 16, high: 128, log: true}
  dropout: {low: 0.0, high: 0.5}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
