name: batadal
root: null
entities: null # dataset04, test_dataset or both
