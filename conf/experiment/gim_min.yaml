# @package _global_
# Gim and Min (2023), Tables 2, 3 and 5, and Fig. 3. The random scores are those that stand beside every run.
defaults: [/reproduction, _self_]

hydra:
  callbacks: {reproduction: {study: gim_min}}
  sweeper:
    params:
      data: msl,smap,swat
      model: usad,gdn,anomaly_transformer
