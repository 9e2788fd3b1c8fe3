# Cloud telemetry, downloaded from microsoft/cloud-monitoring-dataset: 60 series of one channel, with 225,403 rows, of
# which 4,553 are anomalous. Rows without a value are left out and not counted. In 17 series the test half has no
# anomaly. Tested on the real files.
name: mscloud
root: null # a folder, or one file
entities: null # a list of groups, such as data-ingress-rate, or of series, such as ingress-01
train_share: 0.5 # the start of each series
