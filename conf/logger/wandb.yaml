mode: online
project: ${oc.env:WANDB_PROJECT,tsadlab}
entity: null
group: null
tags: []
