name: stream_vae
_target_: tsadlab.models.StreamVAE
window: 100
hidden: 256
latent: 64
target_kl: 100 # for a window; the divergence's weight adapts to hold it there
event_weight: 1e-3
learning_rate: 1e-3

reference: {scale_on: each_split, alignment: centred}

schedule:
  laptop: {epochs: 4, epoch_windows: 384, batch_size: 16, score_stride: 25}
  paper: {epochs: 50, batch_size: 128, patience: 10}
