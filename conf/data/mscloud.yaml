name: mscloud
root: null # a folder, or one file
entities: null # a list of groups, such as data-ingress-rate, or of series, such as ingress-01
train_share: 0.5 # the start of each series
