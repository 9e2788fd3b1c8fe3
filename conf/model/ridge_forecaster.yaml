name: ridge_forecaster
_target_: tsadlab.models.RidgeForecaster
lags: 20 # steps that a forecast sees
smoothing: 10 # steps over which errors are averaged
ridge: 1e-3 # the penalty on the weights, as a share of the channel's variance
short_start: null # true forecasts a recording's first steps from the rows so far, where padding would raise alarms

search_space:
  lags: {low: 1, high: 100, log: true}
  smoothing: {low: 1, high: 100, log: true}
  ridge: {low: 1e-5, high: 1.0, log: true}
