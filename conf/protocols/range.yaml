range:
  _target_: tsadlab.evaluation.RangeBased
  alpha: 0.0 # the part of recall paid for any alarm in the segment
  cardinality: one # or reciprocal
  recall_bias: flat # or front, middle, back
  precision_bias: flat
  beta: 1
