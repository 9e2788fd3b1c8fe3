name: spot
_target_: tsadlab.models.online.SPOT
window: 400 # residuals that set the thresholds
depth: 20 # values in the moving mean; 0 assumes no drift
level: 0.95 # the quantile above which a tail is fitted
risk: 1e-4 # the probability, on each side, of a score above 1
peaks: 200 # the latest excesses that a tail is fitted to
bounded: false # true lets a tail have an end, as the paper does, which gives many more alarms than the risk

search_space:
  window: {low: 200, high: 1000, log: true}
  depth: {low: 5, high: 200, log: true}
  level: {low: 0.8, high: 0.98}
