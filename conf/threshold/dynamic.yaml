# Hundman et al.'s rule. It reads the test scores, later ones included, so it cannot be deployed as it is.
# To follow the authors' code, set mirror=true, floor=0.05, warm_up=250 and longer_warm_up=true. It then raises no alarm
# in the first 250, 500 or 750 steps, by the recording's length. Theirs also replaces the first 250 errors by a mean, and
# ignores errors that are small beside the range of the readings. experiment=telemanom counts with those guards too.
_target_: tsadlab.evaluation.DynamicThreshold
window: 2100 # scores behind each threshold
stride: 70 # steps between windows
buffer: 100 # steps by which an alarm is widened each way
prune: 0.13 # the share by which a run must stand above the next
mirror: false # true also flags unusually low scores, as the authors' code does
floor: null # no score up to this is an alarm
warm_up: 0 # steps to leave out at the start of each recording
longer_warm_up: null # true doubles or triples it for long recordings, as the authors' code does
