# A simulated water network with 43 channels, downloaded from scy-phy/www.batadal.net. Both recordings are trained on
# the 8,761 rows of the year without attacks. dataset04 has 492 anomalous rows of 4,177, and test_dataset 407 of 2,089.
# The labels come from the makers' lists of all 14 attacks, since their files mark only some. The competition ranked on
# test_dataset alone. Tested on the real files.
name: batadal
root: null
entities: null # dataset04, test_dataset or both
