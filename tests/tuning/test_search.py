"""Search spaces, and the trials that are proposed from them."""

import math
import sys
from copy import deepcopy

import numpy as np
import pytest
from commands import build_detector, config
from tiny_networks import tiny_overrides

from tsadlab.models import Detector
from tsadlab.pipeline import RunError
from tsadlab.pipeline.settings import options
from tsadlab.pipeline.settings.config import dotted, plain
from tsadlab.pipeline.settings.model import ModelSettings
from tsadlab.pipeline.tuning.overrides import as_override
from tsadlab.pipeline.tuning.search import Search
from tsadlab.pipeline.tuning.space import Range, Space, declared_space

RIDGE = {"name": "ridge", "_target_": "tsadlab.models.RidgeForecaster", "lags": 20, "smoothing": 10, "ridge": 1e-3}
WIDE = {"lags": {"low": 1, "high": 100}, "ridge": {"low": 1e-5, "high": 1.0, "log": True}}


def space_of(node, fixed=()):
    return Space.of(node, ModelSettings.from_config(RIDGE), RIDGE, fixed)


def distance(settings):
    return abs(settings["lags"] - 70) / 100 + abs(math.log10(settings["ridge"]) + 1) / 5


def completed(search, objective=distance):
    for trials in iter(search.next_round, []):
        for trial in trials:
            trial.value = objective(trial.settings)
    return search


def test_the_defaults_come_first_and_every_trial_is_another_within_the_space():
    search = completed(Search(space_of(WIDE), -1, 14, seed=0))
    settings = [trial.settings for trial in search.trials]
    assert settings[0] == {"lags": 20, "ridge": 1e-3} and len({tuple(x.values()) for x in settings}) == 14
    assert all(type(x["lags"]) is int and 1 <= x["lags"] <= 100 and 1e-5 <= x["ridge"] <= 1 for x in settings)
    assert search.best.value == min(map(distance, settings))


def test_a_longer_search_begins_as_the_shorter_and_stored_proposals_stay():
    short, long = (completed(Search(space_of(WIDE), -1, trials, seed=0)) for trials in (10, 14))
    assert short.proposed == long.proposed[:10]
    other = completed(Search(space_of(WIDE), -1, 12, seed=1, proposed=short.proposed))
    assert other.proposed[:10] == short.proposed and other.proposed[10:] != long.proposed[10:12]


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_later_trials_learn_from_the_earlier_whichever_way_the_metric_runs(sign):
    searches = [completed(Search(space_of(WIDE), sign, 28, seed), lambda x: -sign * distance(x)) for seed in range(10)]
    distances = np.array([[distance(trial.settings) for trial in search.trials] for search in searches])
    assert distances[:, 20:].mean() < 0.7 * distances[:, 1:8].mean()


def test_a_small_space_is_used_up_and_the_defaults_win_a_tie():
    search = completed(Search(space_of({"lags": [5, 20, 40]}), 1, 20, seed=0), lambda _: 0.5)
    assert sorted(trial.settings["lags"] for trial in search.trials) == [5, 20, 40] and search.best.number == 0


def test_rounding_keeps_a_narrow_range_apart():
    assert Range(1e-5, 1.0, True).rounded(0.000437812) == 0.000438
    assert Range(0.99, 0.9999).rounded(0.995512345) == 0.99551


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ({"lag": [1, 2]}, "Did you mean lags"),
        ({"lags": {"min": 1, "max": 5}}, "Write {low: 2, high: 50}"),
        ({"lags": 5}, "or a list of choices"),
        ({"lags": []}, "or a list of choices"),
        ({"lags": {"low": 5, "high": 5}}, "low below high"),
        ({"lags": {"low": "a", "high": 5}}, "two numbers"),
        ({"ridge": {"low": 0, "high": 1.0, "log": True}}, "low above 0"),
        (["lags"], "must map settings"),
    ],
)
def test_a_bad_space_is_refused(node, message):
    with pytest.raises(RunError, match=message):
        space_of(node)


def test_a_fixed_setting_and_a_null_entry_are_not_searched():
    assert list(space_of(WIDE | {"smoothing": None}, fixed=["ridge"]).settings) == ["lags"]


def test_without_optuna_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(RunError, match="extra `tune`. Run: pip install optuna"):
        Search(space_of(WIDE), 1, 2, seed=0)


def test_a_run_stores_no_space_and_any_value_comes_back_from_its_override():
    value = [1, 1e-05, 2.0, True, None, "a, 'b'", "${c}", "10", ["Null"]]
    resolved = plain(config("train", f"+model.tried={as_override(value)}"))
    assert resolved["model"]["tried"] == value
    assert not [key for key in dotted(resolved) if "search_space" in key]


class WithOwnSpace(Detector):
    def __init__(self, features, search_space):
        super().__init__(features, 1)


def test_an_argument_that_is_called_search_space_stays_an_argument(monkeypatch):
    monkeypatch.setitem(sys.modules, "own_space", sys.modules[__name__])
    composed = config("train", "model=position", "model._target_=own_space.WithOwnSpace", "+model.search_space={a:1}")
    assert plain(composed)["model"]["search_space"] == {"a": 1} and declared_space(composed) is None


@pytest.mark.slow
@pytest.mark.parametrize("model", options("model"))
def test_each_detector_accepts_the_ends_of_its_space(model):
    composed = config("train", f"model={model}", "~baselines", *tiny_overrides(model))
    resolved = plain(composed)["model"]
    space = Space.of(declared_space(composed), ModelSettings.from_config(resolved), resolved)
    assert space.defaults.keys() == space.settings.keys()
    assert space.settings or model in ("random", "position", "sensor_range", "estimator", "ensemble", "auto")
    ends = {name: [x.low, x.high] if isinstance(x, Range) else x for name, x in space.settings.items()}
    for side in (0, -1) if ends else ():
        others = {name: values[side] for name, values in ends.items()}
        for name, value in ((name, value) for name, values in ends.items() for value in values):
            build_detector(deepcopy(resolved) | others | {name: value}, 3)
