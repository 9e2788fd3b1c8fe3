name: loda
_target_: tsadlab.models.online.LODA
window: 256
projections: 100
bins: null # null chooses for each histogram

search_space:
  window: {low: 64, high: 1024, log: true}
  projections: {low: 20, high: 200, log: true}
