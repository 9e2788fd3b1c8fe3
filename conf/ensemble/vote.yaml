_target_: tsadlab.models.online.toolkit.VotingEnsemble
threshold: 0.8 # a member votes for an alarm from this calibrated score on
