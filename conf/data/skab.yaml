# The Skoltech Anomaly Benchmark, downloaded from waico/SKAB: 34 experiments with 8 channels. As in its own code, the
# first 400 rows of each are for training, 13,600 in all. The column `anomaly` marks 12,771 of the 23,801 test rows.
# anomaly-free.csv is not used. Tested on the real files.
name: skab
root: null # a folder, or one file
entities: null # a list of groups (valve1, valve2, other) or of experiments, such as valve1/0
