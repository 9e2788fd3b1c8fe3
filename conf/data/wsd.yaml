# The Web Service Dataset, in the folder real-world/ of its repository: 210 series of one channel, with 7,511,157 rows,
# of which 120,255 are anomalous. Rows without a value, most of which have no label either, are left out and not
# counted. In 48 series the test half has no anomaly. Tested on the real files.
name: wsd
root: null # a folder, or one file
entities: null # a list of numbers
train_share: 0.5 # the start of each series
