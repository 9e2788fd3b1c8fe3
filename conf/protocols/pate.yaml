pate:
  _target_: tsadlab.evaluation.PATE
  early: 100 # the widest buffer before a segment
  late: 100
  splits: 1 # each buffer takes this many values above 0
  include_zero: true
  thresholds: 250 # of the area; null for every threshold
  beta: 1
