# Arguments of Lightning's Trainer. Add others with +trainer.NAME=VALUE; docs/training.md lists them.
accelerator: auto
devices: 1
precision: 32-true # or bf16-mixed, 16-mixed; scoring is always in float32
