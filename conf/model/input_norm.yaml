name: input_norm
_target_: tsadlab.models.InputNorm
window: 120
