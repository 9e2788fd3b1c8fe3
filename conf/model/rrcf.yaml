name: rrcf
_target_: tsadlab.models.online.RRCF
window: 256 # shingles in each tree
trees: 40
shingle: null # null is 4 for one channel and 1 for more
sampling: 0.25 # the share of new shingles that a tree admits

search_space:
  window: {low: 64, high: 512, log: true}
  trees: {low: 10, high: 80, log: true}
  shingle: {low: 1, high: 16, log: true}
