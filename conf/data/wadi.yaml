# The Water Distribution testbed, at one row a second. Put the download, unedited, into wadi/. The preprocessed forms
# that swat.yaml lists are read too, beside these two releases:
#
# - 2019: WADI_14days_new.csv and WADI_attackdataLABLE.csv, where -1 is an attack. Training is two recordings. The two
#   last test rows have no readings, and are dropped.
# - 2017: WADI_14days.csv and WADI_attackdata.csv, with 1,209,601 training rows, and 9,948 anomalous rows among 172,801
#   test rows. The labels come from iTrust's attack table, with attack 9 on 11 October. A column `attack` that you added
#   is used instead.
#
# The four empty channels are dropped by default. 2B_AIT_002_PV is far outside its training range for half of the test,
# which draws a warning. Papers with 122 features leave it out: 'data.drop=[2B_AIT_002_PV]'. To prepare the data as
# GDN's authors did, take the settings in swat.yaml with data.release=2017.
name: wadi
root: null
release: null # 2019 or 2017; null takes what is there, 2019 first
# The two files, where the folder holds several candidates.
train: null
test: null
prepare_again: false # true trims, downsamples and scales a preprocessed form too
