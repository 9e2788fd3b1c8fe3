name: skab
root: null # a folder, or one file
entities: null # a list of groups (valve1, valve2, other) or of experiments, such as valve1/0
