defaults:
  - _self_
  - command_line
  - data: null
  - judging
  - logger: offline

# Give one of these three.
ckpt: null # a checkpoint, or a folder of them: score the test data again
run: null # a run folder: evaluate its stored scores
scores: null # any detector's scores, with `labels`

labels: null
# How to read `scores` and `labels`, where that cannot be detected.
score_column: null # a name, or a position from 0
label_column: null
decimal: null
header: null

# With `ckpt`: where the data is now, and which of the checkpoint's entities to score.
data:
  root: null
  entities: null

device: auto

hydra:
  run:
    dir: outputs/evaluate/${now:%Y-%m-%d_%H-%M-%S_%f}
  help:
    app_name: tsadlab-evaluate
    header: Evaluate a checkpoint (ckpt=FILE), a run (run=FOLDER) or any scores (scores=FILE labels=FILE).
