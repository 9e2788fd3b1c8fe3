# A W&B search on validation data alone. From the checkout: wandb sweep docs/wandb_sweep.yaml, then wandb agent ID.
program: train.py
project: tsadlab
method: bayes
run_cap: 20
metric:
  name: val/best_loss
  goal: minimize
parameters:
  model.learning_rate: {distribution: log_uniform_values, min: 0.0001, max: 0.01}
  data.batch_size: {values: [32, 64, 128, 256]}
command: ["${env}", "${interpreter}", "${program}", model=usad, data=msl, logger=wandb, "${args_no_hyphens}"]
