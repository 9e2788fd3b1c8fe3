name: smd
root: null
entities: null # a list of machines, or all; null takes those that are there
joined: false # true trains one model on all machines
