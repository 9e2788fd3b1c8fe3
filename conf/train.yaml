defaults:
  - command_line
  - _self_
  - preparation
  - judging # before the model, whose name it reads
  - model: usad
  - data: synthetic
  - recipe: strict
  - budget: laptop
  - trainer: default
  - callbacks: null
  - logger: default
  - launcher: null
  - model@baselines.random: random
  - model@baselines.input_norm: input_norm
  - model@baselines.untrained_lstm_ae: untrained_lstm_ae
  - model@baselines.position: position
  - model@baselines.standard_norm: standard_norm
  - model@baselines.pca_error: pca_error
  - model@baselines.ridge_forecaster: ridge_forecaster
  - experiment: null

# A setting that is ${from_tables:} comes from the model's tables. `--cfg job --resolve` shows the outcome.

seed: 0
ckpt_path: null # train on from a checkpoint, a run's folder or wandb://ENTITY/PROJECT/NAME:ALIAS; trainer.max_epochs is the total
baseline_seeds: 5
thin_baselines: null # on more than 100,000 steps; null is true but for MSL, SMAP, SMD, SWaT and WADI
baseline_epochs: null # of a baseline that trains; null is trainer.max_epochs if you set that, else its own schedule

data:
  validation: 0.2 # share held out at the end of each training recording
  period: null # in steps, for model.window=auto and the buffer of VUS and range-AUC; null estimates it from the training rows
  step_seconds: null # the time between two rows that have no times, so that alarms are counted by the day
  test_range: null # test on a part of each entity's test rows: [0.3, 1] leaves out the first 30%. No anomaly is cut in two
  inject: null # a seed: test on the validation rows with anomalies injected, in place of the test rows
  batch_size: ${from_tables:}
  train_stride: ${from_tables:}

# An epoch draws at most this many training windows, so that its time does not grow with the data. Null takes all.
epoch_windows: ${from_tables:}
# Steps between scored windows, up to the window's length or model.tail. Above 1 it may delay scores, and never looks ahead.
score_stride: ${from_tables:}
# The span of a trailing exponential average of the model's scores, in steps. Null is none.
smoothing: ${from_tables:}

save_every_minutes: 10 # within an epoch, so that a killed run loses no more; the end of each epoch is always saved

callbacks: {} # Lightning's, by name: callbacks=learning_rate, or +callbacks.mine._target_=CLASS

trainer:
  max_epochs: ${from_tables:}

early_stopping:
  # End with the weights of the epoch with the lowest validation loss. False runs every epoch and keeps the last.
  keep_best: ${from_tables:}
  patience: ${from_tables:} # epochs without a better one

hydra:
  run:
    dir: outputs/${hydra.runtime.choices.model}_${hydra.runtime.choices.data}/${now:%Y-%m-%d_%H-%M-%S_%f}
  # Named after the overrides, so that the same command finds its finished and interrupted runs again.
  sweep:
    dir: multirun/sweep_${sweep_id:}
    subdir: ${hydra.runtime.choices.model}_${hydra.runtime.choices.data}_seed${seed}_${job_id:}
  help:
    app_name: tsadlab-train
    header: Train a detector, score the test data and evaluate it beside the baselines.
