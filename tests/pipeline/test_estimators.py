"""Estimators of scikit-learn and PyOD as detectors."""

import numpy as np
import pytest
import torch
from commands import SMALL, run_evaluate, run_train, stored_scores
from pyod.models.ecod import ECOD
from pyod.models.iforest import IForest
from sklearn.ensemble import IsolationForest
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import LocalOutlierFactor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler
from sklearn.svm import OneClassSVM

from tsadlab.pipeline import RunError, fit, load

QUICK = ("protocols=auc", "verdict.draws=0")
TRAIN, TEST = np.random.default_rng(0).normal(size=(2, 200, 3))
TEST[50] += 9


@pytest.mark.parametrize(
    "estimator",
    [
        IsolationForest(n_estimators=20, random_state=0),
        OneClassSVM(),
        LocalOutlierFactor(novelty=True),
        GaussianMixture(),
        ECOD(),
        IForest(n_estimators=20),
        make_pipeline(RobustScaler(), ECOD()),
        make_pipeline(RobustScaler(), OneClassSVM()),
    ],
    ids=lambda estimator: type(estimator).__module__,
)
@pytest.mark.slow
def test_either_convention_gives_the_outlier_the_highest_score(estimator):
    assert fit(estimator, TRAIN).score(TEST).argmax() == 50
    assert not hasattr(estimator, "n_features_in_") and not hasattr(estimator, "decision_scores_")


def test_the_scores_are_the_estimators_own_on_windows_of_rows():
    def windows(rows):
        return np.hstack([np.vstack([rows[:1], rows[:-1]]), rows])

    scores = fit(OneClassSVM(), TRAIN, window=2, overrides=["data.scaler=none"]).score(TEST)
    assert scores == pytest.approx(-OneClassSVM().fit(windows(TRAIN[:160])).score_samples(windows(TEST)), abs=1e-3)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [(LocalOutlierFactor(), "novelty=True"), (IsolationForest, "an instance"), (RobustScaler(), "score_samples")],
)
def test_what_cannot_score_new_rows_is_refused(estimator, message):
    with pytest.raises(RunError, match=message):
        fit(estimator, TRAIN)


def test_a_run_keeps_its_scores_but_nothing_stores_an_estimator(tmp_path):
    with pytest.raises(RunError, match="cannot be saved.*unpickle"):
        fit(ECOD(), TRAIN).save(tmp_path / "ecod.ckpt")
    record = run_train(
        tmp_path / "run", *SMALL, *QUICK, "model=estimator", "model.estimator._target_=pyod.models.ecod.ECOD"
    )
    assert not list(tmp_path.rglob("*.ckpt")) and len(stored_scores(tmp_path / "run")) == 400
    assert record["metrics"]["auc/roc"] > 0.5 and "input_norm" in record["baselines"]
    assert run_evaluate(tmp_path / "out", f"run={tmp_path / 'run'}", *QUICK)["metrics"] == record["metrics"]


def test_a_checkpoint_that_names_an_estimator_builds_nothing(tmp_path):
    run_train(tmp_path / "run", *SMALL, *QUICK, "model=random", "~baselines")
    path = tmp_path / "run/checkpoints/synthetic.ckpt"
    content = torch.load(path, weights_only=True)
    node = {"_target_": "tsadlab.models.Estimator", "estimator": {"_target_": "os.mkdir", "path": str(tmp_path / "x")}}
    torch.save(content | {"config": content["config"] | {"baselines": {"forged": node}}}, path)
    assert "forged" not in run_evaluate(tmp_path / "out", f"ckpt={path}", *QUICK)["baselines"]
    torch.save(content | {"config": content["config"] | {"model": node}}, path)
    with pytest.raises(RunError, match="cannot hold an estimator"):
        load(path)
    assert not (tmp_path / "x").exists()
