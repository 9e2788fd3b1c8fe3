# @threshold budget
name: auto
_target_: tsadlab.models.Auto
members: null # some of forecast, level, season, other_channels, window, shape and roughness; null is all
period: null # in steps; null searches the training rows, and 0 is none
memory: null # training windows that a member keeps for each channel; null is 400 to 3,000, by the number of channels
adaptation: 0.7 # from 0 to 1, how far a window counts as normal because it was seen since training
