name: lof
_target_: tsadlab.models.classical.LOF
window: ${oc.select:model.per_data.${data.name}.window,auto} # the period, or a number of steps
neighbors: ${oc.select:model.per_data.${data.name}.neighbors,20}
# Fit a repeated window once.
distinct: ${oc.select:model.per_data.${data.name}.distinct,${oc.select:model.${recipe.name}.distinct,true}}
max_windows: ${oc.select:model.schedule.${budget.name}.max_windows,null} # a sample of this many is fitted
standardise_windows: ${oc.select:model.per_data.${data.name}.standardise_windows,null} # each by itself

per_data:
  tsb_ad: {window: 1, neighbors: 50, distinct: false, standardise_windows: true}

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred, distinct: false}

schedule:
  laptop: {max_windows: 25000}
