name: kmeans
_target_: tsadlab.models.classical.KMeans
window: 40
clusters: 10
max_windows: null # a sample of this many is fitted
standardise_windows: true # each window by its own mean and deviation, in place of scaling the channels

reference: {fit_on: train_and_test, alignment: spread}

search_space:
  window: {low: 4, high: 256, log: true}
  clusters: {low: 2, high: 64, log: true}
  standardise_windows: [true, false]
