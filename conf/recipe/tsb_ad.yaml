# @package _global_
# How TSB-AD made its published table, for data=tsb_ad. reference.yaml explains the settings.
recipe:
  name: tsb_ad
  scale_on: ${oc.select:model.per_data.tsb_ad.scale_on,${oc.select:model.reference.scale_on,train}}
  stop_on: validation
  calibrate_on: validation
  cross_joins: false
  alignment: ${oc.select:model.per_data.tsb_ad.alignment,${oc.select:model.reference.alignment,causal}}
  fit_on: ${oc.select:model.reference.fit_on,null}
  period_from: ${oc.select:model.reference.period_from,null}

data:
  score_training_rows: true
