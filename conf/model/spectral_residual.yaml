name: spectral_residual
_target_: tsadlab.models.online.SpectralResidual
window: 128
smoothing: 3 # frequencies in the mean of the log amplitude
local: 21 # steps that the newest saliency is compared with

search_space:
  window: {low: 64, high: 512, log: true}
  smoothing: [3, 5, 9]
  local: {low: 5, high: 50, log: true}
