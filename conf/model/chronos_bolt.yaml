name: chronos_bolt
_target_: tsadlab.models.pretrained.ChronosBolt
checkpoint: amazon/chronos-bolt-tiny # an id of Hugging Face's hub, or a folder with config.json and model.safetensors
revision: null # a commit, branch or tag of the hub; null is the commit that we tested, or main for another id
context: ${from_tables:} # steps that a forecast sees
horizon: ${from_tables:} # steps that one pass forecasts; each is scored when it arrives
tail: ${from_tables:} # steps over which errors are averaged
error: ${from_tables:} # scaled, in units of the predicted spread; or squared

default: {context: 512, tail: 16, error: scaled}

# As TSB-AD scores Chronos. Its horizon is that of budget=paper.
reference: {context: 100, tail: 1, error: squared, alignment: backfilled}

schedule:
  laptop: {horizon: 16, batch_size: 32}
  paper: {horizon: 1, batch_size: 32}

search_space:
  context: {low: 64, high: 2048, log: true}
  tail: {low: 1, high: 128, log: true}
