# Every setting of train.yaml holds for all runs. docs/tuning.md has the method. verdict.measure is what is tuned for.
# In W&B all runs are one group, named after the sweep's folder, with the job types trial, defaults and train.
defaults:
  - train
  - _self_

trials: 20 # for each model on each dataset; the first has the defaults
seed: [0, 1, 2] # of the final runs; give them as for train.py, seed=0,1,2

tuning:
  split: null # entities, time or injected; null is the first of these that the labels allow
  entities: null # those to tune on; null is ten fixed machines for SMD, and else a share that is drawn
  share: null # of the entities with an anomaly, or of the test rows, to tune on; null is 0.3
  seed: 0 # of that draw, the injected anomalies, the sampler and each trial's training
  at_once: 4 # trials of one model that are proposed and launched together; the first 8 are random, then TPE learns from earlier rounds

hydra:
  mode: MULTIRUN
  sweeper:
    _target_: hydra_plugins.tsadlab.TuningSweeper
  sweep:
    dir: multirun/tuned_${sweep_id:}
  help:
    app_name: tsadlab-tune
    header: Give each detector the same number of trials on tuning data, and evaluate its best settings on the rest.
