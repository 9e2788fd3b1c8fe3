_target_: tsadlab.evaluation.Quantile
q: 0.99
