name: hstree
_target_: tsadlab.models.online.HSTree
window: 250
trees: 25
depth: 15
size_limit: 0.1 # a descent stops at a node with at most this share of the window
