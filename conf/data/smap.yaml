# NASA JPL's telemetry of the Soil Moisture Active Passive satellite, which is found and read as msl.yaml says. P-2 is
# left out because it is listed twice with different ranges, and T-10 because it has files but no row of labels.
name: smap
root: null
entities: null # a list of channels
joined: true # false trains one model for each channel
