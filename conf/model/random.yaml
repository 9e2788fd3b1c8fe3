name: random
_target_: tsadlab.models.RandomScores
