name: spectral_residual
_target_: tsadlab.models.online.SpectralResidual
window: 128
smoothing: 3 # frequencies in the mean of the log amplitude
local: 21 # steps that the newest saliency is compared with
