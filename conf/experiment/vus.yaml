# @package _global_
# Paparrizos et al. (2022): VUS's surface, and the metrics under lag, noise and other buffers. Needs the extra `classical`.
defaults: [/reproduction, _self_]

hydra:
  callbacks: {reproduction: {study: vus}}
  sweeper:
    params:
      data: tsb,nab
      model: poly,pca,iforest,lof,matrix_profile
