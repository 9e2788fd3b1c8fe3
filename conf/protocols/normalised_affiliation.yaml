normalised_affiliation:
  _target_: tsadlab.evaluation.NormalisedAffiliation
  chance: 0.5 # the precision that counts as 0
  beta: 1
