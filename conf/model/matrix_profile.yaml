name: matrix_profile
_target_: tsadlab.models.classical.MatrixProfile
window: auto # the period, or a number of steps

reference: {fit_on: train_and_test, period_from: train_and_test, alignment: centred}

search_space:
  window: {low: 8, high: 256, log: true}
