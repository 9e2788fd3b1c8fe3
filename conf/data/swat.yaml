name: swat
root: null
release: null # v1 or v0, the training recording; null takes what is there, v1 first
# The two files, where the folder holds several candidates.
train: null
test: null
prepare_again: false # true trims, downsamples and scales a preprocessed form too
