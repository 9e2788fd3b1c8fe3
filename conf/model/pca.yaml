name: pca
_target_: tsadlab.models.classical.PCA
window: ${oc.select:model.per_data.${data.name}.window,auto} # the period, or a number of steps
# Or eigenvectors.
distance: ${oc.select:model.per_data.${data.name}.distance,${oc.select:model.${recipe.name}.distance,mahalanobis}}
variance: ${oc.select:model.per_data.${data.name}.variance,null} # keep only the components that hold this share
max_windows: null # a sample of this many is fitted

per_data:
  tsb_ad: {window: 1, distance: eigenvectors, variance: 0.25}

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred, distance: eigenvectors}
