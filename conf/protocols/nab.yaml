nab_standard:
  _target_: tsadlab.evaluation.NAB
  profile: standard
  probation: 0.15 # share ignored at the start of each recording
nab_reward_low_fp:
  _target_: tsadlab.evaluation.NAB
  profile: reward_low_fp
  probation: ${protocols.nab_standard.probation}
nab_reward_low_fn:
  _target_: tsadlab.evaluation.NAB
  profile: reward_low_fn
  probation: ${protocols.nab_standard.probation}
