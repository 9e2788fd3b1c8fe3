name: hstree
_target_: tsadlab.models.online.HSTree
window: 250
trees: 25
depth: 15
size_limit: 0.1 # a descent stops at a node with at most this share of the window

search_space:
  window: {low: 50, high: 1000, log: true}
  trees: {low: 10, high: 50, log: true}
  depth: {low: 5, high: 15}
  size_limit: {low: 0.01, high: 0.3, log: true}
