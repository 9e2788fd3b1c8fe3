name: autoencoder
_target_: tsadlab.models.classical.Autoencoder
window: auto # the period, or a number of steps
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
