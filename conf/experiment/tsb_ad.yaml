# @package _global_
# TSB-AD (Liu and Paparrizos 2024), series by series. data.root=FOLDER names its files. Needs the extra `classical`.
defaults:
  - /reproduction
  - override /data: tsb_ad
  - _self_

hydra:
  callbacks: {reproduction: {study: tsb_ad}}
  sweeper:
    params:
      data: tsb_ad
      model: position,ridge_forecaster,kmeans,pca,iforest,lof,tranad,timesnet,axon_ad,stream_vae,paano
      recipe: tsb_ad,strict
