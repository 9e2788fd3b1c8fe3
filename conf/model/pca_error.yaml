name: pca_error
_target_: tsadlab.models.PCAError
window: 1
variance: 0.95 # share of the training variance that the kept components explain
