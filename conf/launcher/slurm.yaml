# @package _global_
# Slurm job arrays, with a GPU for each job. Needs the extra `slurm`.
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
