name: untrained_lstm_ae
_target_: tsadlab.models.UntrainedLSTMAE
window: 120
tail: null # score by this many of the window's last steps; null is all
hidden: 32
std: 0.02

search_space:
  window: {low: 1, high: 256, log: true}
  std: {low: 2e-3, high: 0.2, log: true}
