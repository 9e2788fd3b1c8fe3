name: wsd
root: null # a folder, or one file
entities: null # a list of numbers
train_share: 0.5 # the start of each series
