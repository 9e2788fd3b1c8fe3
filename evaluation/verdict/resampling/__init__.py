"""The bootstrap: a metric of any scores on the same draws of models, recordings or blocks of time.

`resampler` chooses and draws the units, `blocks` cuts them, and `dependence` estimates what the draws miss. A draw is
defined by `draws.literal_metrics`. `counts` and the `weighted_` modules are only a faster way to its values.
"""
