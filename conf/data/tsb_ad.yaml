# TSB-AD's files, with the settings that it tuned for each model, and its own buffer for VUS.
name: tsb_ad
root: null # a folder, or one file; null is tsb_ad_m or else tsb among the datasets
entities: null # a list of numbers, file names or folders
score_training_rows: false # recipe=tsb_ad sets it
scaler: ${from_tables:}
