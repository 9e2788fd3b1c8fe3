name: online_ocsvm
_target_: tsadlab.models.online.OnlineOCSVM
window: 200
nu: 0.5 # at most this share of the window lies outside the boundary
gamma: null # of the kernel on standardised channels; null is 1 / features

search_space:
  window: {low: 50, high: 400, log: true}
  nu: {low: 0.05, high: 0.9}
