name: iforest
_target_: tsadlab.models.classical.IForest
window: auto # the period, or a number of steps
trees: 100
samples: 256 # windows for each tree
max_windows: null # a sample of this many is fitted

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred}
