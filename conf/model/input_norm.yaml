name: input_norm
_target_: tsadlab.models.InputNorm
window: 120

search_space:
  window: {low: 1, high: 256, log: true}
