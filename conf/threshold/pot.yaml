# Peaks over threshold. With too few peaks it falls back to the maximum.
_target_: tsadlab.evaluation.PeaksOverThreshold
risk: 1e-3 # the share of normal steps that may be alarms
q: 0.98 # the quantile above which the tail is fitted
