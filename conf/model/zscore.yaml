name: zscore
_target_: tsadlab.models.online.ZScore
window: 100

search_space:
  window: {low: 16, high: 1024, log: true}
