name: usad
_target_: tsadlab.models.USAD
window: ${from_tables:}
tail: null # score by this many of the window's last steps; null is all
latent: ${from_tables:}
# Weight of the first autoencoder's error in the score. The adversarial error has the rest.
alpha: ${from_tables:}
# The validation loss: first, the first autoencoder's error; or score, which the game raises unless alpha is 1.
# The adversarial error is logged beside it, as val/adversarial.
watch: first
adversarial: true # false trains two plain autoencoders
# True leaves each loss's gradient on the other decoder until that decoder's step, as the authors' code does.
stale_gradients: ${from_tables:}
# Whether the decoders' output biases start at the training mean. Without that, the latent stops depending on the input
# on MSL.
start_at_mean: ${from_tables:}
# The fewest units in the two hidden layers, which are otherwise a half and a quarter of the input. It matters only
# below 32 values a window.
least_widths: ${from_tables:}
learning_rate: 1e-3

default:
  window: 5
  latent: 40
  alpha: 1.0
  stale_gradients: false
  start_at_mean: true
  least_widths: [16, 8]
  laptop: {epochs: 10, batch_size: 32}
  paper: {epochs: 250}

per_data:
  msl: {latent: 33}
  smap: {latent: 55}
  smd: {latent: 38}
  swat: {window: 12, latent: 40, epochs: 70}
  wadi: {window: 10, latent: 100, epochs: 70}
  tsb_ad: {window: 100, epochs: 10, scaler: standard, scale_on: each_split, alignment: first_step}
  synthetic: {window: 20, laptop: {epochs: 15, batch_size: 16}}

reference: {alpha: 0.5, stale_gradients: true, start_at_mean: false, least_widths: [1, 1], keep_best: false}

schedule:
  laptop:
    epochs: ${from_tables:}
    epoch_windows: 16384
    batch_size: ${from_tables:}
    patience: null # the validation loss rises for several epochs when the game starts, before it falls
  # The paper's epochs, known through ports. The batch is ours. A step is one of both optimisers.
  # Up to 363,750 optimiser steps on MSL, and 148,250 on SMD's machine-1-6.
  paper:
    epochs: ${from_tables:}
    batch_size: 32
    keep_best: false

search_space:
  window: {low: 2, high: 50, log: true}
  latent: {low: 4, high: 100, log: true}
  alpha: {low: 0.0, high: 1.0}
  learning_rate: {low: 1e-4, high: 1e-2, log: true}
