# The Mackey-Glass Anomaly Benchmark, downloaded from MarkusThill/MGAB: 10 series of one channel, with 1,000,000 rows,
# of which 40,100 are anomalous. Tested on the real files.
name: mgab
root: null # a folder, or one file
entities: null # a list of numbers
train_share: 0.25 # the start of each series, which has no anomaly up to 0.29
