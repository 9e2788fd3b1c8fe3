name: untrained_lstm_ae
_target_: tsadlab.models.UntrainedLSTMAE
window: 120
hidden: 32
std: 0.02
