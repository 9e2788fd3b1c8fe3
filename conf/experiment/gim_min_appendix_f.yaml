# @package _global_
# Gim and Min (2023), Tables 6 to 8, which use TSB-UAD's convention: recipe=reference. Needs the extra `classical`.
defaults: [/reproduction, _self_]

hydra:
  callbacks: {reproduction: {study: gim_min_appendix_f}}
  sweeper:
    params:
      data: ucr,nab,tsb
      model: sand,poly,pca,ocsvm,matrix_profile,lof,iforest,lstm_forecaster,cnn_forecaster,autoencoder
      recipe: strict,reference
