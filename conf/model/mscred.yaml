name: mscred
_target_: tsadlab.models.MSCRED
scales: [10, 30, 60] # steps in each signature matrix; the first is scored
frames: 5
gap: 10 # steps between frames
filters: 32 # at the first level, doubling at each of the other three
tolerance: 0.005 # the squared error above which an entry counts
learning_rate: 2e-4

reference: {scale_on: train_and_test, keep_best: false}

schedule:
  laptop: {epochs: 2, epoch_windows: 200, batch_size: 2, score_stride: 30}
  paper: {epochs: 5, batch_size: 1, train_stride: 10, score_stride: 10, keep_best: false}
