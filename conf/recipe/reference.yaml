# What the authors' published code did with data and scores, leaks included. A model lists that under `reference`.
# A setting that it does not list is as in the strict recipe.
name: reference
# The scaler is fitted on train, on train_and_test, or on each_split by itself.
scale_on: ${from_tables:}
# Early stopping watches validation or test data.
stop_on: ${from_tables:}
# Score statistics come from validation or test data.
calibrate_on: ${from_tables:}
# Whether test windows run from one recording into the next.
cross_joins: ${from_tables:}
# causal: a window's score belongs to its last step.
# blocks: windows do not overlap, and a step's score may use the rest of its window.
# backfilled: causal, but the steps before the first whole window take its score.
# centred: a window's score belongs to its middle step, and both ends repeat the nearest score.
# first_step: a window's score belongs to its first step, and the end repeats the last score.
# spread: a step gets the mean score of the windows that hold it.
alignment: ${from_tables:}
# A classical detector is fitted on train, which null means too, or on train_and_test.
fit_on: ${from_tables:}
# The period behind `model.window=auto` is estimated on train, which null means too, or on train_and_test.
period_from: ${from_tables:}
# True stretches each entity's test scores to run from 0 to 1. Null is false.
rescale_scores: ${from_tables:}
