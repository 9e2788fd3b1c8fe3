name: tsb
root: null # a folder, or one file
entities: null # a list of numbers, file names or folders
score_training_rows: false # true tests on the whole file, as TSB-AD does
train_share: 0.15 # the start of a series whose name gives no split
