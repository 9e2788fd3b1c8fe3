name: estimator
_target_: tsadlab.models.Estimator
window: 1 # steps in each row that the estimator sees
# Any class with scikit-learn's or PyOD's convention. Add its arguments with +model.estimator.NAME=VALUE.
estimator:
  _target_: sklearn.ensemble.IsolationForest
