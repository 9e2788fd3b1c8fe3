"""How the classical detectors take the contract test."""

# Settings that run in a second, by model.
SHRUNK = {
    "autoencoder": "window=4 learning_rate=1e-2",
    "cnn_forecaster": "window=6 learning_rate=1e-2",
    "iforest": "window=4 trees=20",
    "kmeans": "window=4",
    "lof": "window=4",
    "lstm_forecaster": "window=4 hidden=16 learning_rate=1e-2",
    "matrix_profile": "window=12",
    "ocsvm": "window=4",
    "pca": "window=4",
    "poly": "window=4",
    "sand": "window=8 clusters=2",
}
# (model, test): why the method itself cannot pass it.
LEVEL_SHIFT = "test_a_constant_channel_that_moves_in_the_test_part_is_noticed_and_named"
EXEMPT = {
    ("iforest", LEVEL_SHIFT): "no tree can cut a channel that is constant in training",
    ("matrix_profile", LEVEL_SHIFT): "z-normalised windows show the jump but not the level after it",
    ("kmeans", LEVEL_SHIFT): "a window standardised as a whole shows only which channel is highest",
    ("sand", LEVEL_SHIFT): "z-normalised windows show the jump but not the level after it",
}
