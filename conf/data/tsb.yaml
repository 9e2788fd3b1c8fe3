# TSB-AD-U (870 series), TSB-AD-M (200) and TSB-UAD-Public. A file's name gives its split, except in TSB-UAD. TSB-AD
# scores the training rows too, which is recorded as a leak here. Tested on one real file of TSB-AD and one of TSB-UAD.
name: tsb
root: null # a folder, or one file
entities: null # a list of numbers, file names or folders
score_training_rows: false # true tests on the whole file, as TSB-AD does
train_share: 0.15 # the start of a series whose name gives no split
