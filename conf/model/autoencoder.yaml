name: autoencoder
_target_: tsadlab.models.classical.Autoencoder
window: auto # the period, or a number of steps
tail: null # score by this many of the window's last steps; null is all
hidden: 32
code: 16
error: ${from_tables:} # squared or absolute
scale_windows: ${from_tables:} # stretch each window to [0, 1]
learning_rate: 1e-3

default: {error: squared, scale_windows: false}

reference: {period_from: train_and_test, alignment: centred, scale_windows: true, error: absolute}

schedule:
  laptop: {epochs: 30, epoch_windows: 4096, batch_size: 64, patience: 5}
  paper: {epochs: 100, batch_size: 64, patience: 5}

search_space:
  window: {low: 4, high: 256, log: true}
  hidden: {low: 16, high: 128, log: true}
  code: {low: 2, high: 32, log: true}
  error: [squared, absolute]
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
