name: sand
_target_: tsadlab.models.classical.SAND
window: auto # the period, or a number of steps
clusters: 6

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred}

search_space:
  window: {low: 8, high: 256, log: true}
  clusters: {low: 2, high: 12}
