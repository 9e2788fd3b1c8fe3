name: pca_error
_target_: tsadlab.models.PCAError
window: 1
tail: null # score by this many of the window's last steps; null is all
variance: 0.95 # share of the training variance that the kept components explain

search_space:
  window: {low: 1, high: 32, log: true}
  variance: {low: 0.5, high: 0.999}
