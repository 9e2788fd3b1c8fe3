name: tranad
_target_: tsadlab.models.TranAD
window: 10
hidden: 16
dropout: 0.1
late: ??? # a step gets the score of the window before it
learning_rate: ???

default: {late: false, learning_rate: 1e-3, paper: {epochs: 5, keep_best: false}}

per_data:
  msl: {learning_rate: 2e-3}
  smd: {learning_rate: 1e-4}
  tsb_ad: {scaler: standard, scale_on: each_split, alignment: centred, epochs: 50, keep_best: true}

reference: {late: true, keep_best: false}

schedule:
  laptop: {epochs: 5, epoch_windows: 8192, batch_size: 64}
  paper:
    epochs: ???
    batch_size: 128
    keep_best: ???
    patience: 3
