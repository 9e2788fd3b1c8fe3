name: nearest_neighbor
_target_: tsadlab.models.NearestNeighbor
window: 1
