name: mgab
root: null # a folder, or one file
entities: null # a list of numbers
train_share: 0.25 # the start of each series, which has no anomaly up to 0.29
