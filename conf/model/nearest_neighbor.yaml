name: nearest_neighbor
_target_: tsadlab.models.NearestNeighbor
window: 1
tail: null # score by this many of the window's last steps; null is all

search_space:
  window: {low: 1, high: 32, log: true}
