# @package _global_
# Kim et al. (2022), Fig. 5: the input's norm by window. The paper does not say how it scaled the input.
defaults: [/reproduction, _self_]

hydra:
  callbacks: {reproduction: {study: kim_figure5}}
  sweeper:
    params:
      data: msl,smap,smd,swat,wadi
      model: input_norm
      data.scaler: minmax,standard
      model.window: 1,2,5,10,30,60,120,250
      baselines: "null"
      protocols: pointwise
      chance.shifts: 0
      report: "false"
