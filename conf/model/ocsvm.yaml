name: ocsvm
_target_: tsadlab.models.classical.OCSVM
window: auto # the period, or a number of steps
nu: 0.05 # share of the training windows left outside
scale_windows: ${from_tables:} # stretch each window to [0, 1]
max_windows: ${from_tables:} # a sample of this many is fitted

default: {scale_windows: false, max_windows: null}

reference: {period_from: train_and_test, alignment: centred, scale_windows: true}

schedule:
  laptop: {max_windows: 25000}

search_space:
  window: {low: 4, high: 256, log: true}
  nu: {low: 0.01, high: 0.5, log: true}
  scale_windows: [false, true]
