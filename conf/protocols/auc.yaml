auc:
  _target_: tsadlab.evaluation.AUC
