# @package _global_
# Kim et al. (2022), Fig. 6: F1 against K, for a trained LSTM autoencoder and random scores. The paper shows SWaT.
defaults: [/reproduction, _self_]

hydra:
  callbacks: {reproduction: {study: kim_figure6}}
  sweeper:
    params:
      data: msl,smap,smd,swat
      model: lstm_ae
