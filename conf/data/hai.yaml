# The HIL-based Augmented ICS security dataset; get it with Git LFS. Release 22.04 has 86 channels, in 6 training files
# and 4 test files with 1,365,602 rows in all. Each file is a recording of its own, and all share one model. Tested on
# look-alikes only.
name: hai
root: null
release: null # 20.07, 21.03, 22.04 or 23.05, where the folder holds several
