name: lof
_target_: tsadlab.models.classical.LOF
window: auto # the period, or a number of steps
neighbors: 20
distinct: ${oc.select:model.${recipe.name}.distinct,true} # fit a repeated window once
max_windows: ${oc.select:model.schedule.${budget.name}.max_windows,null} # a sample of this many is fitted

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred, distinct: false}

schedule:
  laptop: {max_windows: 25000}
