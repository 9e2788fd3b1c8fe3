name: knn_cad
_target_: tsadlab.models.online.KNNCAD
window: 250 # shingles in the training set, and in the calibration set
shingle: 19
neighbors: 27

search_space:
  window: {low: 100, high: 500, log: true}
  shingle: {low: 2, high: 64, log: true}
  neighbors: {low: 1, high: 50, log: true}
