name: pca
_target_: tsadlab.models.classical.PCA
window: auto # the period, or a number of steps
distance: ${oc.select:model.${recipe.name}.distance,mahalanobis} # or eigenvectors
max_windows: null # a sample of this many is fitted

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred, distance: eigenvectors}
