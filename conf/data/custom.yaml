name: custom
root: null # the folder that relative file names are in
# Both, or `train` alone with a `split`. Each is a file, a folder, a pattern or a list, in natural order (2 before 10).
# Features are matched between files by name, whatever their order, case and spaces. A missing one is an error.
# With a checkpoint, `test` is enough, but most baselines need `train` too.
train: null
test: null
split: null # where testing starts: a share (0.7), a number of training rows (5000) or a time (2024-03-01)
# False gives each machine of a fleet, or each test file, a model of its own. A machine that then lacks training or test
# rows is left out with a warning. Null is true.
joined: null
# What each of several files is; null guesses between the first two.
# recording: of one entity, and scores.parquet names each step's file. With a split, each is an entity.
# channel: joined by time, or row by row if none has times. A column `value` takes its file's name.
# entity: a machine of a fleet. Training and test files are paired by name.
each_file: null
# A file of test labels or ranges, if they are not a column of the test file. In a fleet it may name each row's machine,
# and else holds for all. Its dates also label the training rows. Such rows are left out, and no window crosses the
# hole.
# The run is refused if fewer than 50 rows and under a quarter remain, or no 5 in a stretch.
labels: null
causes: null # a file of ranges with the channels behind each anomaly: start, end, and channels with ; between them

# Columns, by name or by position from 0. Null finds them, and `tsadlab-inspect FILE` shows how.
# data/reading/names.py has the names that the guesses know.
# None if the file has none; a list for a date and a time of day, or year, month, day and so on.
# Rows are sorted if over a quarter step back. A step of over 60 usual ones starts a recording, where the usual one is
# the median of the first 100. If 5 of the last 100 steps are long pauses, it must be 60 times as long as those.
time_column: null
label_column: null # none if the file has none; a list if any of several marks an anomaly
features: null # a list: only these. True/False, On/Off and Yes/No count as 1 and 0
ignore: null # a list: all but these
states: null # a list: columns of words or codes, which give a feature such as mode=idle for each value in training
# Of a fleet: the column or columns that name a row's machine; none if there is one machine. It is inferred if it tells
# apart the rows with the same time, if time starts again with each of its values, or if it is named and filled like an
# id. Ids such as 007 keep their spelling.
entity_column: null
# Of a long table: the column or columns that name a row's series, as in web.cpu; none if the table is not long.
# Names that differ in case or spaces are one series, unless they have readings side by side. Series that follow one
# another within a tenth of their step share a step. A series of words is left out.
series_column: null
# Of a long table. Several give channels such as wrist.x, but without series_column such a table is mostly a fleet.
# Beside a column named `value`, whole numbers are taken for codes.
value_column: null
# Of a file of ranges, in steps from 0 or in times. An end that is a date alone includes that day. In place of the end,
# a duration needs its unit in its name or its cells: duration_min, 90 min or 01:30:00. That end is excluded.
start_column: null
end_column: null

normal: null # the label values that are normal, such as 0 or [OK,IDLE]; all others are anomalous
anomalous: null # or which of two label values marks an anomaly, such as -1
range_end: inclusive # or exclusive

# How the files are written, where that cannot be detected.
# The values that mean missing, such as [-200,Bad,inf]; [] is none. Null guesses status words, infinity, any word that
# comes three times among numbers, other text in up to 5% of a column, and codes such as -9999 that lie far from the
# channel's readings. A positive code such as 9999 may be a spike, and so must come in three stretches.
missing: null
# A strftime pattern, such as '%d.%m.%Y %H:%M'; several columns are joined with spaces. Unix times and a spreadsheet's
# serial dates need none. Data without a zone is taken as UTC beside ranges that have one, and labels without a zone are
# taken as UTC if more of them match that way.
time_format: null
day_first: null # for dates like 01/02/2024; null takes the order with even or shorter steps, and else the day first
decimal: null # ',' or '.', for numbers that all look like 1,234
separator: null # one character, tab or space
encoding: null # of a file that is not Unicode; null is cp1252
header: null # false if no row has names; true if the names are all numbers
header_row: null # the row of the names, counted from 1
data_row: null # the first row of data, below any rows of units
footer_rows: null # how many rows at the end are no data
# True if each channel is a row. Null guesses so if the first row holds times, or from 100 columns on if they are five
# times the rows.
transposed: null
sheet: null # of a workbook; null is the first with ten rows
# Of the table in JSON, or of the arrays in a MATLAB or npz file. Of X_train, X_test and y_test, `train` and `test` each
# take their own. MATLAB 7.3 needs the extra `hdf`. A pickle may hold only NumPy arrays, and a pt file only tensors.
key: null
