_target_: tsadlab.models.online.toolkit.ZScoreCalibrator
inner: 3.0 # standard deviations above the mean score from which a new highest score is an alarm
outer: 5.0 # and from which any score is
warm_up: 100
window: 10000 # scores remembered; null for all
as_streamad: false
