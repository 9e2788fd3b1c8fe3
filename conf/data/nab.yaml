name: nab
root: null
entities: null # a list of groups, such as realAWSCloudwatch, or of series, or all; null takes those that are there
labels: windows # or instants
train_share: 0.15 # the start of each series
