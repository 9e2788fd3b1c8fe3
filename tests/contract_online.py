"""How the online detectors take the contract test."""

# Settings that run in a second and warm up within the test's 101 training rows, by model.
SHRUNK = {
    "hstree": "window=100 trees=10 depth=8",
    "knn_cad": "window=96 shingle=5 neighbors=5",
    "loda": "window=100",
    "online_ocsvm": "window=100",
    "rrcf": "window=100 trees=10",
    "rshash": "window=100 components=20",
    "spectral_residual": "window=100",
    "spot": "window=80",
    "xstream": "window=100 chains=20",
}
FLOOR = "test_detection_on_synthetic_data_clears_a_floor_that_random_scores_miss"
SIZE_ALONE = "it sees one channel's size alone; tests/models/online checks that it finds this data's spikes"
# (model, test): why the method itself cannot pass it.
EXEMPT = {("mad", FLOOR): SIZE_ALONE}
