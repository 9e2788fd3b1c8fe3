name: wadi
root: null
release: null # 2019 or 2017; null takes what is there, 2019 first
# The two files, where the folder holds several candidates.
train: null
test: null
prepare_again: false # true trims, downsamples and scales a preprocessed form too
