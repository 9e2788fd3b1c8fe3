name: standard_norm
_target_: tsadlab.models.StandardNorm
window: 5
