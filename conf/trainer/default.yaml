# Arguments of Lightning's Trainer. Add others with +trainer.NAME=VALUE.
# pipeline/settings/trainer.py lists those that are taken, and says why each other one is refused. Unlike in Lightning:
# - strategy: the only one for several devices is ddp_spawn.
# - max_steps, min_steps: USAD has two optimisers, so each of its batches counts as two steps.
# - accumulate_grad_batches is refused for a detector that steps its own optimisers, as USAD does. Gradient clipping
#   works for every detector.
# - check_val_every_n_epoch: the last epoch is always validated, and only a validated one can be kept.
# - num_sanity_val_steps: the sanity check stays out of the history.
# - enable_checkpointing=false stops only the periodic saves from which an interrupted run resumes. The final checkpoint
#   is still written.
accelerator: auto
devices: 1
precision: 32-true # or bf16-mixed, 16-mixed; scoring is always in float32
