name: zscore
_target_: tsadlab.models.online.ZScore
window: 100
