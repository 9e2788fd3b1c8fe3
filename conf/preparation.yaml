# From the data as read to what the model gets, in this order. All of it is recorded with the result.
# A new recording starts with each file, and where time jumps by more than 60 usual steps. Windows, blocks and filling
# stay within a recording. A warning names each channel with at least 1% of its test rows more than 10 training ranges
# outside its training range.
data:
  train_share: null # of a series that has no training part, the share at its start to train on
  trim: 0 # training rows to drop at the start, while a plant warms up
  train_anomalies: null # training rows that are labelled anomalous: drop or keep. Null drops those of your own data
  drop: [] # channels to leave out, by name or position
  empty: drop # a channel without any training value: drop, or zero in training and test rows
  constant: keep # a channel that never changes in training: keep, which shifts but does not stretch it, or drop
  targets: null # the channels to score, by name or position; the others are only inputs. Null is all
  gaps: previous # fill a gap with the value before it, or at a recording's start with the training mean; or refuse
  downsample: 1 # rows to a block, which is anomalous if any of its rows is. A last short block is kept
  downsample_by: median # or mean, last
  scaler: ${from_tables:} # the model's per_data, or else auto, the detector's own choice; or minmax, standard, none
  clip: null # bound the scaled values: 5 means [-5, 5], or give [low, high]
