# @package _global_
# StreamAD (Xu et al. 2023), Table 4. Needs the extra `online`.
defaults: [/reproduction, _self_]

hydra:
  callbacks: {reproduction: {study: streamad}}
  sweeper:
    params:
      data: aiops_kpi,micro,aws_cloudwatch,gaia,smd
      model: knn_cad,spot,zscore,spectral_residual,online_ocsvm,mad,xstream,rshash,hstree,loda,rrcf
