# A threshold that you give. It is in the units of one detector's scores, so the baselines keep the 0.99 quantile.
_target_: tsadlab.evaluation.FixedThreshold
value: null # scores above it are alarms; it must be given
