# The Secure Water Treatment testbed, at one row a second. Put the download, unedited, into swat/. Files are recognised
# by content, and metrics.json names the release, the form and the files. These forms are read:
#
# - As released, in xlsx or CSV: SWaT_Dataset_Normal_v1 or _v0, and SWaT_Dataset_Attack_v0. v0 has 496,800 rows, and v1
#   is v0 less its first 30 minutes. The label "A ttack" is an attack.
# - From Kaggle: merged.csv, or normal.csv and attack.csv, which are split by label. Repeats are dropped, and the rest
#   is sorted and split at 28 December 10:00. Seven features have no training values, which leaves 44.
# - GDN's train.csv and test.csv, which are not trimmed, downsampled or scaled again.
# - Time-Series-Library's swat_train2.csv and swat2.csv, or the arrays SWaT_train, SWaT_test and SWaT_test_label as pkl
#   or npy. They are not trimmed or downsampled. They hold raw readings, so they are scaled.
#
# Mixed releases or forms, and SWaT's later collections, are refused.
#
# To prepare it as GDN's authors did: data.release=v0 data.trim=21600 data.downsample=10 data.empty=zero. Unlike us,
# their script fills gaps with the column mean, scales before it trims, and drops the last partial block.
name: swat
root: null
release: null # v1 or v0, the training recording; null takes what is there, v1 first
# The two files, where the folder holds several candidates.
train: null
test: null
prepare_again: false # true trims, downsamples and scales a preprocessed form too
