# @package _global_
# How TSB-AD made its published table, for data=tsb_ad. reference.yaml explains the settings.
# Its code at the table's commit (82484f0) means to centre a network's scores. On several channels it never does: it
# makes a window for every step, starting there, and so has no short series of scores to pad.
# It also means to scale their data, and gives them the raw rows. Add data.scaler=none to do the same.
recipe:
  name: tsb_ad
  per_data: tsb_ad # this row of the model's per_data goes before its reference, whatever the data
  scale_on: ${from_tables:}
  stop_on: validation
  calibrate_on: validation
  cross_joins: false
  alignment: ${from_tables:}
  fit_on: ${from_tables:}
  period_from: ${from_tables:}

data:
  score_training_rows: true
