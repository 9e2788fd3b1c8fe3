# The UCR anomaly archive: 250 series of one channel, each with one anomalous range. A file's name gives its split and
# its range, whose positions count from 1 and include both ends. Code that reads them as [begin, end) has one row fewer.
# Tested on 85 real series.
name: ucr
root: null # a folder, or one file
entities: null # a list of numbers or file names
