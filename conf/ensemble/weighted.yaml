_target_: tsadlab.models.online.toolkit.WeightedEnsemble
weights: null # a list, one for each member; null counts them alike
