name: ocsvm
_target_: tsadlab.models.classical.OCSVM
window: auto # the period, or a number of steps
nu: 0.05 # share of the training windows left outside
scale_windows: ${oc.select:model.${recipe.name}.scale_windows,false} # stretch each window to [0, 1]
max_windows: ${oc.select:model.schedule.${budget.name}.max_windows,null} # a sample of this many is fitted

reference: {period_from: train_and_test, alignment: centred, scale_windows: true}

schedule:
  laptop: {max_windows: 25000}
