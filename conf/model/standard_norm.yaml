name: standard_norm
_target_: tsadlab.models.StandardNorm
window: 5

search_space:
  window: {low: 1, high: 256, log: true}
