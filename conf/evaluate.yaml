defaults:
  - _self_
  - command_line
  - data: null
  - judging
  - logger: default
  - launcher: null

# Give one of these three. A run in W&B is wandb://ENTITY/PROJECT/NAME:ALIAS.
ckpt: null # a checkpoint, a run's folder or a sweep's: score the test data again
run: null # a run folder: evaluate its stored scores; or a sweep's folder: make its leaderboard
scores: null # any detector's scores or binary predictions

name: null # of the detector in a leaderboard; null is the model's, or that of the file of scores
seed: null # with `scores`, the seed that made them, so that a leaderboard can average several
job: null # with a sweep as `ckpt`, only this folder of it, and no leaderboard
focus: null # with a sweep, the detector to set against each of the others
paper: null # with a sweep, a folder for a paper's tables, figures, references, methods and a bundle for reviewers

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
    # For a sweep's checkpoints it is named after the overrides, so that the same command goes on where it stopped.
    dir: outputs/evaluate/${evaluation_id:${now:%Y-%m-%d_%H-%M-%S_%f}}
  help:
    app_name: tsadlab-evaluate
    header: Evaluate checkpoints (ckpt=FILE or FOLDER), stored scores (run=FOLDER) or any scores (scores=FILE labels=FILE).
