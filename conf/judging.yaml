# How scores are evaluated, for both commands.
defaults:
  - protocols: default
  - threshold: ${default_rule:} # quantile, unless the model's file starts with a line such as `# @threshold budget`
  - _self_

incident_gap: null # alarms at most so many steps apart are one incident; null is 30
report: true # false saves the 2 to 3 MB of report.html
evaluation_device: null # such as cpu or cuda:1; null is the device that scored

# One finding on one primary metric. docs/verdict.md has the method.
verdict:
  measure: null # a key such as padf_0.9/f1; null is VUS-PR, or the first protocol if VUS is not among them
  draws: null # resamples behind each interval; null is the default; 0 skips the verdict's tests and the extra random scores
  shifts: null # of the scores against the labels; null is the default
  seed: null # of those draws and shifts; null is 0

chance:
  _target_: tsadlab.evaluation.Chance
  shifts: 199 # 0 turns chance levels off
  seed: 0
  protocols: default # point-wise, PA, PA%K and PAdf; or all; or a list of key prefixes
