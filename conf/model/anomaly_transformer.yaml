name: anomaly_transformer
_target_: tsadlab.models.AnomalyTransformer
window: ${from_tables:}
width: 512
heads: 8
layers: 3
discrepancy_weight: 3
sharpness: ${from_tables:} # multiplies the discrepancy inside the score's softmax
learning_rate: 1e-4

default: {window: 100, sharpness: 1, paper: {epochs: 3, train_stride: 1}}

per_data:
  # The authors train one model on all of SMD, which is data.joined=true. One machine would get 10 steps from this.
  smd: {joined_True: {epochs: 10, train_stride: 100}}
  tsb_ad: {window: 50, scale_on: each_split, alignment: first_step}

reference: {stop_on: test, cross_joins: true, alignment: blocks, sharpness: 150}

schedule:
  laptop: {epochs: 3, epoch_windows: 400, batch_size: 8, score_stride: 10}
  # The authors' scripts. They hold nothing out and let windows cross joins, so they take more steps than we do: 684 on
  # MSL, 1,584 on SMAP and 280 on all 28 machines. The paper's text describes another schedule: trainer.max_epochs=10
  # data.batch_size=32 data.train_stride=100.
  # Up to 516 optimiser steps on MSL, and 222 on SMD's machine-1-6.
  paper:
    epochs: ${from_tables:}
    batch_size: 256
    train_stride: ${from_tables:}
    patience: 3

search_space:
  window: [25, 50, 100, 200]
  width: [64, 128, 256, 512]
  layers: {low: 1, high: 3}
  discrepancy_weight: {low: 0.3, high: 10.0, log: true}
  learning_rate: {low: 1e-5, high: 1e-3, log: true}
