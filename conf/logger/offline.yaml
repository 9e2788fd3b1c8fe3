# Logs to wandb/ in the run folder. wandb.yaml explains the settings.
mode: offline
project: ${oc.env:WANDB_PROJECT,tsadlab}
entity: null
group: null
tags: []
log_model: false # true logs the checkpoints, the scores and the report as one artifact
