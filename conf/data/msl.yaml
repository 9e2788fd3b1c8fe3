# NASA JPL's telemetry of the Mars Science Laboratory. It is downloaded into nasa/ from a pinned commit of
# imperial-qore/TranAD. The khundman/telemanom repository has a BSD-style licence, and we know of no separate terms for
# the data.
#
# NASA calls each entity a channel: one sensor in column 0, with the commands that were sent meanwhile. Most papers lay
# the channels end to end and train one model, and so do we, in alphabetical order. Both ends of a labelled range are
# anomalous. The Kaggle layout (data/data/train) is read too, and so are MSL_train, MSL_test and MSL_test_label as npy
# or pkl. Those arrays do not record the joins, so windows cross them.
name: msl
root: null
entities: null # a list of channels
joined: true # false trains one model for each channel
