# The Server Machine Dataset. It is downloaded into smd/ from a pinned commit of NetManAIOps/OmniAnomaly, with the
# interpretation_label files that name the root causes. Arrays named SMD_train or machine-1-1_train and so on are read
# as msl.yaml says. Tested on 23 real machines.
name: smd
root: null
entities: null # a list of machines, or all; null takes those that are there
joined: false # true trains one model on all machines
