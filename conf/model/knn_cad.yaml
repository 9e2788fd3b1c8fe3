name: knn_cad
_target_: tsadlab.models.online.KNNCAD
window: 250 # shingles in the training set, and in the calibration set
shingle: 19
neighbors: 27
