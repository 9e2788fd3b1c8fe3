name: iforest
_target_: tsadlab.models.classical.IForest
window: ${oc.select:model.per_data.${data.name}.window,auto} # the period, or a number of steps
trees: ${oc.select:model.per_data.${data.name}.trees,100}
samples: 256 # windows for each tree
max_windows: null # a sample of this many is fitted
column_share: ${oc.select:model.per_data.${data.name}.column_share,null} # for each tree; null is all
standardise_windows: ${oc.select:model.per_data.${data.name}.standardise_windows,null} # each by itself

per_data:
  tsb_ad: {window: 1, trees: 25, column_share: 0.8, standardise_windows: true}

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred}
