name: custom
root: null # the folder that relative file names are in
# Both, or `train` alone with a `split`. Each is a file, a folder, a pattern or a list, and each file is a recording.
train: null
test: null
split: null # where testing starts: a share (0.7), a number of training rows (5000) or a time (2024-03-01)
joined: null # false gives each machine of a fleet, or each test file, a model of its own; null is true
each_file: null # of several: recording, entity, or channel to join them by time; null guesses
labels: null # a file of test labels or ranges, if they are not a column of the test file
causes: null # a file of ranges with the channels behind each anomaly: start, end, channels

# Columns, by name or by position from 0. Null finds them, and `tsadlab-inspect FILE` shows how.
time_column: null # none if the file has none; a list for a date and a time of day, or year, month, day and so on
label_column: null # none if the file has none; a list if any of several marks an anomaly
features: null # a list: only these
ignore: null # a list: all but these
states: null # a list: columns of words or codes, which give a feature for each value
entity_column: null # of a fleet: the column or columns that name a row's machine; none if there is one machine
series_column: null # of a long table: the column or columns that name a row's series; none if the table is not long
value_column: null # of a long table
start_column: null # of a file of ranges
end_column: null

normal: null # the label values that are normal, such as 0 or [OK,IDLE]; all others are anomalous
anomalous: null # or which of two label values marks an anomaly, such as -1
range_end: inclusive # or exclusive

# How the files are written, where that cannot be detected.
missing: null # the values that mean missing, such as [-200,Bad]; null guesses them, and [] guesses none
time_format: null # a strftime pattern, such as '%d.%m.%Y %H:%M'
day_first: null
decimal: null # ',' or '.'
separator: null # one character, tab or space
encoding: null # of a file that is not Unicode; null is cp1252
header: null # false if no row has names
header_row: null # the row of the names, counted from 1
data_row: null # the first row of data, below any rows of units
footer_rows: null # how many rows at the end are no data
transposed: null # true if each channel is a row
sheet: null # of a workbook
key: null # of the table in JSON, or of the arrays in a MATLAB or npz file
