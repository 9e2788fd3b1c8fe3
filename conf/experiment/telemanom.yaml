# @package _global_
# Hundman et al. (KDD 2018): a model for each channel of telemetry, and events under the dynamic threshold.
defaults:
  - /reproduction
  - override /data: msl
  - _self_

hydra:
  callbacks: {reproduction: {study: telemanom}}
  sweeper:
    params:
      data: msl,smap
      data.joined: false
      data.targets: 0
      data.scaler: none
      model: telemanom
