# The 2018 AIOps Challenge: 29 series of one channel. The finals' two files have 3,004,066 training rows and 2,918,847
# test rows, of which 54,560 are anomalous. They may stay zipped, and the test file needs h5py (the extra `hdf`).
# Skipped steps are not filled. Tested on look-alikes only.
#
# A folder of npy arrays for each series is read too, also from aiops_kpi_npy/, and was tested on the real files:
# 3,073,567 training rows and 3,073,556 test rows, of which 56,802 are anomalous. There the skipped steps come
# interpolated, which looks ahead, and a warning says so.
name: aiops_kpi
root: null
entities: null # a list of KPI IDs, or their first eight characters
release: finals # or preliminary
train_share: 0.5 # the start of each preliminary series
