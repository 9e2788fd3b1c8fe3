name: tspulse
_target_: tsadlab.models.pretrained.TSPulse
checkpoint: ibm-granite/granite-timeseries-tspulse-r1 # an id of Hugging Face's hub, or a folder with config.json and model.safetensors
revision: null # a commit, branch or tag of the hub; null is the commit that we tested, or main for another id
heads: [forecast, time, fft] # time and fft reconstruct masked steps, and share a pass
horizon: ${from_tables:} # steps that one pass predicts; each is scored when it arrives
tail: ${from_tables:} # steps over which errors are averaged
fine_tune: false # true trains the decoder and the heads on the training rows
learning_rate: null # of fine-tuning; null is the makers' 1e-4
whole_series: ${from_tables:} # true scores as the makers' pipeline does, which looks ahead

default: {tail: 16, whole_series: false}

# As the makers score TSB-AD. Only budget=paper scores every window, as they do.
reference: {tail: 96, whole_series: true, rescale_scores: true}

schedule:
  laptop: {horizon: 16, batch_size: 32, epochs: 3, epoch_windows: 512}
  paper: {horizon: 1, batch_size: 32, epochs: 20, patience: 5}

search_space:
  heads: [[forecast], [time], [forecast, time, fft]]
  tail: [8, 16, 32, 64, 128]
