name: synthetic
seed: 0 # of the data, which stays the same when the run seed changes
features: 8
train_rows: 5000
test_rows: 5000
