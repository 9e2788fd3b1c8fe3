# The 279 series of one channel in GAIA's Companion_Data/metric_detection.zip. Tested on look-alikes only.
name: gaia
root: null # a folder, or one file
entities: null # a list of kinds, such as periodic_data, or of series
train_share: 0.15 # the start of each series
