# @package _global_
# Jobs side by side on this machine, each with one GPU and its share of the cores. Needs the extra `local`.
#
# joblib divides the cores among the jobs, unless OMP_NUM_THREADS is set. Each worker takes one of the visible GPUs, in
# turn. A worker that is killed costs only its job, and is replaced. DDP is refused in a sweep on one machine, because
# its processes would replay the whole sweep or take the other jobs' devices.
defaults:
  - override /hydra/launcher: joblib

hydra:
  launcher:
    n_jobs: 2
    batch_size: 1
