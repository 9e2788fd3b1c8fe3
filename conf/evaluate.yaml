defaults:
  - _self_
  - command_line
  - data: null
  - judging
  - logger: default

# Give one of these three.
ckpt: null # a checkpoint, or a folder of them: score the test data again
run: null # a run folder: evaluate its stored scores; or a sweep's folder: make its leaderboard
scores: null # any detector's scores or binary predictions

labels: null # a file of labels or of ranges, or a dataset's name; null if they are in the file of scores
anomalous: null # which of two values marks an anomaly, such as -1
invert: null # true if a lower score is more anomalous
align: null # start or end: the rows that belong together where the lengths differ and a file has no times
range_end: inclusive # or exclusive
# How to read `scores` and `labels`, where that cannot be detected.
score_column: null # a name, or a position from 0
label_column: null
decimal: null
header: null
encoding: null
sheet: null
day_first: null

# With `ckpt` or a dataset's labels: where the data is now, and which entities to take.
data:
  root: null
  entities: null
  test: null # with `ckpt`, a new file to score

# With `ckpt`, in place of the run's own. conf/train.yaml explains both. +data.batch_size is taken too.
smoothing: null # 1 turns the run's smoothing off
score_stride: null

device: auto

hydra:
  run:
    dir: outputs/evaluate/${now:%Y-%m-%d_%H-%M-%S_%f}
  help:
    app_name: tsadlab-evaluate
    header: Evaluate a checkpoint (ckpt=FILE), a run or sweep (run=FOLDER) or any scores (scores=FILE labels=FILE).
