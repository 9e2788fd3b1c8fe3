name: aiops_kpi
root: null
entities: null # a list of KPI IDs, or their first eight characters
release: finals # or preliminary
train_share: 0.5 # the start of each preliminary series
