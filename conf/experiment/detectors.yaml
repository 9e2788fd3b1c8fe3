# @package _global_
# The eight deep detectors and the nine baselines, under every common protocol and beside chance.
defaults: [/reproduction, _self_]

hydra:
  callbacks: {reproduction: {study: detectors}}
  sweeper:
    params:
      data: msl,smap,smd,swat,wadi
      model: usad,lstm_vae,gdn,anomaly_transformer,dagmm,omni_anomaly,mscred,thoc,random,input_norm,untrained_lstm_ae,position,standard_norm,sensor_range,nearest_neighbor,pca_error,ridge_forecaster
