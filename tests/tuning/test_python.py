"""`tsadlab.pipeline.tune`."""

import pandas as pd
import pytest

from tsadlab.data import DataError, load
from tsadlab.evaluation import evaluate
from tsadlab.models import Detector
from tsadlab.pipeline import RunError, fit, tune

QUICK = ["protocols=auc", "verdict.measure=auc/pr"]


def series(seed):
    (entity,) = load("synthetic", seed=seed, features=3, train_rows=500, test_rows=500).entities
    return entity.train, entity.test, entity.labels


class Step(Detector):
    """Compares a row with the one that opens its window."""

    def __init__(self, features, window):
        super().__init__(features, window)
        if window == 4:
            raise ValueError("four is refused")

    def score(self, windows):
        return (windows[:, -1] - windows[:, 0]).abs().sum(1)


@pytest.mark.slow
def test_the_values_are_those_of_fitting_with_the_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    entities = [series(0), series(1)]
    found = tune("ridge_forecaster", entities, trials=6, seed=0, overrides=QUICK, ridge=0.01)

    def value(**settings):
        scores = [fit("ridge_forecaster", train, **settings).score(test) for train, test, _ in entities]
        return sum(evaluate(x, labels)["auc/pr"] for x, (*_, labels) in zip(scores, entities, strict=True)) / 2

    assert list(found.trials) == ["trial", "value", "error", "lags", "smoothing"] and len(found.trials) == 6
    assert found.trials.value[0] == pytest.approx(value(ridge=0.01))
    assert found.trials.value.max() == pytest.approx(value(**found.settings)) and found.settings["ridge"] == 0.01
    assert found.trials.value.max() > found.trials.value[0] and found.measure == "auc/pr"
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_class_is_tuned_without_labels_and_a_failed_trial_is_kept():
    train = pd.DataFrame(series(0)[0], pd.date_range("2024", periods=500, freq="min"), ["flow", "level", "heat"])
    space, overrides = {"window": [2, 4]}, [*QUICK, "data.drop=[heat]"]
    found = tune(Step, [(train, None, None)], search_space=space, overrides=overrides, window=1)
    assert found.settings == {"window": 2} and found.trials.window[0] == 1
    assert found.trials.set_index("window").error.dropna().to_dict() == {4: "four is refused"}


@pytest.mark.parametrize(
    ("model", "entities", "message"),
    [
        ("pca_error", series(0), "a list of .train, test, labels."),
        ("pca_error", [], "a list of .train, test, labels."),
        (Step(3, 2), [series(0)], "name or a Detector class"),
        pytest.param("position", [series(0)], "no settings left to search", marks=pytest.mark.slow),
        pytest.param("pca_error", [(*series(0)[:2], [0] * 500)], "mark no anomaly", marks=pytest.mark.slow),
    ],
)
def test_what_cannot_be_tuned_is_refused(model, entities, message):
    with pytest.raises((RunError, DataError), match=message):
        tune(model, entities, trials=2)


@pytest.mark.slow
def test_an_ensembles_members_are_searched_by_their_names():
    space, members = {"standard_norm": {"window": [1, 9]}}, ["standard_norm", "input_norm"]
    found = tune("ensemble", [series(0)], search_space=space, overrides=QUICK, members=members)
    assert found.trials["standard_norm.window"][0] == 5 and found.trials.value.nunique() == 3
