name: gaia
root: null # a folder, or one file
entities: null # a list of kinds, such as periodic_data, or of series
train_share: 0.15 # the start of each series
