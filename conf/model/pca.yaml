name: pca
_target_: tsadlab.models.classical.PCA
window: ${from_tables:} # the period, or a number of steps
distance: ${from_tables:} # mahalanobis or eigenvectors
variance: ${from_tables:} # keep only the components that hold this share
max_windows: null # a sample of this many is fitted

default: {window: auto, distance: mahalanobis, variance: null}

per_data:
  tsb_ad: {window: 1, distance: eigenvectors, variance: 0.25}

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred, distance: eigenvectors}

search_space:
  window: {low: 1, high: 256, log: true}
  distance: [mahalanobis, eigenvectors]
