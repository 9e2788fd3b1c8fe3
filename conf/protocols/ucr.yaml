ucr:
  _target_: tsadlab.evaluation.UCRAccuracy
  tolerance: 100 # the fewest steps by which a peak may miss
