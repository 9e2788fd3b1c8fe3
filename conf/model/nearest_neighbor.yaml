name: nearest_neighbor
_target_: tsadlab.models.NearestNeighbor
window: 1

search_space:
  window: {low: 1, high: 32, log: true}
