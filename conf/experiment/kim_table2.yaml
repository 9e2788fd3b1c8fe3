# @package _global_
# Kim et al. (2022), Table 2. Its three cases are the baselines that every run scores.
defaults: [/reproduction, _self_]

hydra:
  callbacks: {reproduction: {study: kim_table2}}
  sweeper:
    params:
      data: msl,smap,smd,swat,wadi
      model: usad,dagmm,lstm_vae,omni_anomaly,mscred,thoc,gdn
