# The 2020 AIOps Challenge. Each fault with a kpi and a start_time gives a series <kpi>_<host> over the days of its
# faults, with five anomalous minutes for each. The days may stay zipped. Tested on look-alikes only.
name: micro
root: null
entities: null # a list of <kpi>_<host>
train_share: 0.15 # the start of each series
