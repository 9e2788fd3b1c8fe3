name: iforest
_target_: tsadlab.models.classical.IForest
window: ${from_tables:} # the period, or a number of steps
trees: ${from_tables:}
samples: 256 # windows for each tree
max_windows: null # a sample of this many is fitted
column_share: ${from_tables:} # for each tree; null is all
standardise_windows: ${from_tables:} # each by itself

default: {window: auto, trees: 100, column_share: null, standardise_windows: null}

per_data:
  tsb_ad: {window: 1, trees: 25, column_share: 0.8, standardise_windows: true}

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred}

search_space:
  window: {low: 1, high: 256, log: true}
  trees: {low: 25, high: 200, log: true}
  samples: {low: 64, high: 1024, log: true}
