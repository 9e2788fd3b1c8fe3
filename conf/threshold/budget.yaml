# A threshold that follows the scores' drift, so that normal data raises about so many incidents.
_target_: tsadlab.evaluation.AlarmBudget
per_day: 1 # false incidents; without times, for each 1,000 steps
share: 0.01 # the most of the normal steps that may be alarms
gap: ${incident_gap}
