# The Numenta Anomaly Benchmark, downloaded from numenta/NAB: 58 series of one channel, with 365,558 rows and 116
# labelled windows. The 17 of realAWSCloudwatch have 67,740 rows, of which 6,312 are anomalous. Rows keep the file's
# order, and a jump in time starts no new recording. Tested on 47 real series, with all of that group.
name: nab
root: null
entities: null # a list of groups, such as realAWSCloudwatch, or of series, or all; null takes those that are there
labels: windows # or instants
train_share: 0.15 # the start of each series
