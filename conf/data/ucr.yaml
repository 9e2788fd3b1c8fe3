name: ucr
root: null # a folder, or one file
entities: null # a list of numbers or file names
