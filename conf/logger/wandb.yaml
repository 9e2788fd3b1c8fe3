# Logs to W&B's server. Without an API key it warns and goes offline; it never prompts. All of this file but `mode`
# holds for offline.yaml too.
#
# project, entity, group and tags go to wandb.init. Add any other of its arguments as in +logger.name=first or
# +logger.settings.init_timeout=60. An unknown one, or a value that W&B's client would refuse, stops the command before
# it reads any data. Where they are not set, W&B's own variables hold, such as WANDB_TAGS. WANDB_MODE can always hold a
# run back, from online to offline or disabled.
#
# Names. A run is called like usad-msl-seed0. A job of a sweep or an agent's trial adds the settings that take more than
# one value, as in usad-msl-seed0-model.latent=10, and stores them as logger.swept. A job's group is the name of its
# sweep's folder. An evaluation has its model's group, seed and name, followed by -evaluate, and its model's config as
# trained_with. The config also has the data's summary as `dataset`, and `resources`.
#
# Tables. The table `results` is the console's. A leaderboard is a run of its own, whose table `leaderboard` has a row
# for each dataset and detector, and a column with each metric's mean. `details` is leaderboard.csv, and each other CSV
# file is a table of its name. Tables go whole, also above W&B's limit of 10,000 rows.
#
# Charts. `scores` has the test scores and the labels. `precision_recall` has the report's curves beside those of random
# scores, or each entity's point-wise curve where each has a model. `f1_against_decay` and `f1_against_k` have PAdf's
# and PA%K's F1 at the best threshold, for the model and each baseline. A leaderboard has those two for each dataset, as
# in msl_f1_against_decay.
#
# Artifacts. A run's has the type `model`. That of an evaluation, a leaderboard or a run without checkpoints has the
# type `evaluation`. Its name ends with a digest of the settings, as in usad-msl-seed0-model.latent_10-5f0c19e2, so each
# job of a sweep has its own, and the same settings give a new version. A fetched one is kept under wandb/ in the cache,
# and checked against its digests each time. A run that read one records its version and digest as `artifact`. If that
# run is online, it is also linked to the artifact in W&B's lineage.
#
# Resuming. A job that was online continues its W&B run, and logs only the epochs that the server lacks. It starts a new
# run, with all epochs, if either attempt is offline, if the project or the server is another, or if the job is made
# again after an edit. +logger.id and WANDB_RUN_ID come first. The id that an agent gives a trial goes to the trial's
# first run; further ones, such as the other jobs of a -m, are no trials.
#
# Outages. A job whose server is silent for WANDB_INIT_TIMEOUT, 15 s by default, logs offline or stops waiting. Later
# jobs of the sweep ask for 2 s only, and go online again once the server answers. A slow upload is waited for up to
# WANDB_FINISH_TIMEOUT, 10 minutes by default. A table that is logged during an outage is uploaded as a file of the run,
# without an artifact. If the artifact of log_model did not get through, the job says so, and the same command uploads
# it. If your own program uses W&B too, an upload that was given up goes on in the background, and W&B waits for it when
# the program exits.
mode: online
project: ${oc.env:WANDB_PROJECT,tsadlab}
entity: null
group: null
tags: []
log_model: false # true logs the checkpoints, the scores and the report as one artifact
