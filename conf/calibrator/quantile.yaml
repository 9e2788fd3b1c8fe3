_target_: tsadlab.models.online.toolkit.QuantileCalibrator
q: 0.999
warm_up: 100
window: 10000 # scores remembered
