name: micro
root: null
entities: null # a list of <kpi>_<host>
train_share: 0.15 # the start of each series
