# StreamAD's use of NAB: one group, labelled at single instants.
defaults: [nab, _self_]

entities: [realAWSCloudwatch]
labels: instants
