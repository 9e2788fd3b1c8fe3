name: lof
_target_: tsadlab.models.classical.LOF
window: ${from_tables:} # the period, or a number of steps
neighbors: ${from_tables:}
distinct: ${from_tables:} # fit a repeated window once
max_windows: ${from_tables:} # a sample of this many is fitted
standardise_windows: ${from_tables:} # each by itself

default: {window: auto, neighbors: 20, distinct: true, max_windows: null, standardise_windows: null}

per_data:
  tsb_ad: {window: 1, neighbors: 50, distinct: false, standardise_windows: true}

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred, distinct: false}

schedule:
  laptop: {max_windows: 25000}

search_space:
  window: {low: 1, high: 256, log: true}
  neighbors: {low: 5, high: 100, log: true}
