# Several devices of one machine share each batch. Scoring stays on the first.
defaults: [default, _self_]

devices: 2
strategy: ddp_spawn
