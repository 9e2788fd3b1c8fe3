_target_: tsadlab.evaluation.Maximum
