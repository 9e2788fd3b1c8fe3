# Offline, unless WANDB_MODE says otherwise.
defaults: [offline, _self_]

mode: ${oc.env:WANDB_MODE,offline}
