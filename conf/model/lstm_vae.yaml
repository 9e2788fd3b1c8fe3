name: lstm_vae
_target_: tsadlab.models.LSTMVAE
window: 50
hidden: 60
latent: 20
noise: 0.1 # standard deviation of the noise added to the input in training
learning_rate: 1e-3

schedule:
  laptop: {epochs: 20, epoch_windows: 4096, batch_size: 64, patience: 4}
  paper: {epochs: 100, batch_size: 256, patience: 4}
