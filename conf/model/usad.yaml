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

reference: {keep_best: false}

schedule:
  laptop: {epochs: 10, batch_size: 32, patience: 3}
  paper: {epochs: 250, batch_size: 32}
