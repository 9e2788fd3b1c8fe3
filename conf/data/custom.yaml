name: custom
root: null # the folder that relative file names are in
# Both, or `train` alone with a `split`. Each is a file, a folder, a pattern or a list, and each file is a recording.
train: null
test: null
split: null # where testing starts: a share (0.7), a number of training rows (5000) or a time (2024-03-01)
joined: null # false gives each test file a model of its own; null is true
labels: null # a file of test labels or ranges, if they are not a column of the test file
causes: null # a file of ranges with the channels behind each anomaly: start, end, channels

# Columns, by name or by position from 0. Null finds them.
time_column: null # none if the file has none
label_column: null # none if the file has none
features: null # a list: only these
ignore: null # a list: all but these
series_column: null # of a long table: the column or columns that name a row's series; none if the table is not long
value_column: null # of a long table

anomalous: null # which of two label values marks an anomaly, such as -1
range_end: inclusive # or exclusive

# How the files are written, where that cannot be detected.
decimal: null # ',' or '.'
header: null
encoding: null # of a file that is not Unicode; null is cp1252
sheet: null
day_first: null
