balanced_pa:
  _target_: tsadlab.evaluation.BalancedPA
  radius: null # steps by which a false alarm grows each way; null is half the mean segment
  beta: 1
