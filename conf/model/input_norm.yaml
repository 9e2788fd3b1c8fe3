name: input_norm
_target_: tsadlab.models.InputNorm
window: 120
tail: null # score by this many of the window's last steps; null is all

search_space:
  window: {low: 1, high: 256, log: true}
