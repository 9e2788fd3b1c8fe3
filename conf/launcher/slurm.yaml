# @package _global_
# Slurm job arrays, with a GPU for each job. Needs the extra `slurm`.
#
# - Without -m the command is refused, since it would train on the login node. The jobs' logs are in SWEEP/.submitit/.
# - A sweep above the cluster's largest array, 1,001 jobs by default, goes as several. Each is submitted when the one
#   before has ended, so array_parallelism holds for the whole sweep. If you may queue fewer jobs, add
#   +hydra.launcher.max_array_size=500. Do not use hydra.sweeper.max_batch_size, with which one failure cancels the
#   later batches.
# - To stop a sweep, end the command and then scancel its array. scancel alone fails those jobs, and the next array
#   follows.
# - W&B stages offline tables outside the run folder, so point WANDB_DATA_DIR at storage that the nodes share.
# - For DDP within each job, add trainer=ddp hydra.launcher.gpus_per_node=2.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    name: tsadlab
    gpus_per_node: 1
    cpus_per_task: 4
    mem_gb: 16
    timeout_min: 240
    max_num_timeout: 10 # times that a job is requeued at its time limit; it resumes where it last saved
    array_parallelism: 32
    additional_parameters:
      requeue: true
