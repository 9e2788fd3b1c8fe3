name: msl
root: null
entities: null # a list of channels
joined: true # false trains one model for each channel
