# Several devices of one machine share each batch, and each draws its own dropout and noise. Scoring stays on the first.
defaults: [default, _self_]

devices: 2
strategy: ddp_spawn
