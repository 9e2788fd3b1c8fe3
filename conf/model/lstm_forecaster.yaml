name: lstm_forecaster
_target_: tsadlab.models.classical.LSTMForecaster
window: ${from_tables:} # steps that a forecast sees: the period, or a number
hidden: 50
scale_windows: ${from_tables:} # stretch each window to [0, 1]
learning_rate: 1e-3

default: {window: auto, scale_windows: false}

per_data:
  tsb_ad: {window: 150, scaler: standard, scale_on: each_split}

reference: {period_from: train_and_test, alignment: backfilled, scale_windows: true}

schedule:
  laptop: {epochs: 15, epoch_windows: 2048, batch_size: 64, patience: 5}
  paper: {epochs: 50, batch_size: 64, patience: 5}

search_space:
  window: {low: 4, high: 256, log: true}
  hidden: {low: 16, high: 128, log: true}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
