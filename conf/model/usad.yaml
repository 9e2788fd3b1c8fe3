name: usad
_target_: tsadlab.models.USAD
window: ${oc.select:model.per_data.${data.name}.window,5}
latent: ${oc.select:model.per_data.${data.name}.latent,40}
alpha: 0.5 # weight of the first autoencoder's error in the score
learning_rate: 1e-3

per_data:
  msl: {latent: 33}
  smap: {latent: 55}
  smd: {latent: 38}
  swat: {window: 12, latent: 40, epochs: 70}
  wadi: {window: 10, latent: 100, epochs: 70}

reference: {keep_best: false}

schedule:
  laptop: {epochs: 10, epoch_windows: 65536, batch_size: 32, patience: 3}
  paper:
    epochs: ${oc.select:model.per_data.${data.name}.epochs,250}
    batch_size: 32
