name: poly
_target_: tsadlab.models.classical.POLY
window: auto # the period, or a number of steps
tail: null # score by this many of the window's last steps; null is all
degree: 3
two_sided: ${from_tables:} # fit around blocks instead of before each window

default: {two_sided: false}

reference: {period_from: train_and_test, two_sided: true}

search_space:
  window: {low: 8, high: 256, log: true}
  degree: {low: 0, high: 4}
