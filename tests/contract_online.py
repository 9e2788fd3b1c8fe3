"""How the online detectors take the contract test."""

# Settings that run in a second, by model.
SHRUNK = {}
FLOOR = "test_detection_on_synthetic_data_clears_a_floor_that_random_scores_miss"
SIZE_ALONE = "it sees one channel's size alone; tests/models/online checks that it finds this data's spikes"
# (model, test): why the method itself cannot pass it.
EXEMPT = {("mad", FLOOR): SIZE_ALONE}
