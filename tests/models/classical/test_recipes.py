"""The window from the period, the alignments, and fitting on the whole series."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from commands import describe_recipe, fit, run_evaluate, run_train, stored_scores

from tsadlab.data import Dataset, Entity
from tsadlab.models import Detector, SeriesDetector
from tsadlab.pipeline.detection.auto_window import window_from_period
from tsadlab.pipeline.detection.checkpoint import read_checkpoints
from tsadlab.pipeline.detection.scoring.splits import score
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.settings.config import plain
from tsadlab.pipeline.settings.recipe import Recipe


def wave(rows, period, seed=0):
    return np.sin(2 * np.pi * np.arange(rows) / period)[:, None] + np.random.default_rng(seed).normal(0, 0.1, (rows, 1))


def series(train, *tests, **details):
    return Dataset("toy", tuple(Entity(str(n), train, test, None) for n, test in enumerate(tests)), True, details)


@pytest.fixture
def fitted(small_config):
    return lambda name, dataset, *overrides: fit(plain(small_config(name, *overrides)), "toy", dataset)


def test_the_window_is_the_period_of_the_training_rows_unless_the_recipe_says_otherwise():
    dataset = series(wave(200, 20), wave(2000, 40))
    assert window_from_period(dataset, Recipe()) == 20
    assert window_from_period(dataset, Recipe("reference", period_from="train_and_test")) == 40
    assert window_from_period(replace(dataset, details={"period": 50}), Recipe()) == 50


def test_the_window_is_at_most_half_of_the_longest_recording_that_is_fitted():
    dataset = series(wave(60, 20), wave(150, 20), period=100)
    assert window_from_period(dataset, Recipe()) == 30
    assert window_from_period(dataset, Recipe("reference", fit_on="train_and_test")) == 75


@pytest.mark.parametrize(("name", "recipe"), [("iforest", "strict"), ("sand", "reference"), ("lof", "reference")])
@pytest.mark.slow
def test_a_checkpoint_keeps_its_window_and_scores_for_its_own_and_for_a_new_file(tmp_path, name, recipe):
    for file, values in {"train": wave(300, 20), "test": wave(200, 20, 1), "new": wave(150, 33)}.items():
        pd.DataFrame({"value": values[:, 0]}).to_csv(tmp_path / f"{file}.csv", index=False)
    data = ("data=custom", f"data.train={tmp_path / 'train.csv'}", f"data.test={tmp_path / 'test.csv'}")
    run = run_train(tmp_path / "run", f"model={name}", f"recipe={recipe}", *data)
    again = run_evaluate(tmp_path / "again", f"ckpt={tmp_path / 'run'}")
    for file in ("test", "new"):
        run_evaluate(tmp_path / file, f"ckpt={tmp_path / 'run'}", f"data.test={tmp_path / file}.csv")

    assert read_checkpoints(tmp_path / "run")[0].detector.window == 20
    assert run["recipe"] == again["recipe"]
    for folder in ("again", "test"):
        assert np.array_equal(stored_scores(tmp_path / folder), stored_scores(tmp_path / "run"))
    new = stored_scores(tmp_path / "new")
    # The steps that share the first score show which window was used.
    assert len(new) == 150 and np.argmax(new != new[0]) == {"iforest": 19, "sand": 20, "lof": 11}[name]


class LastValue(Detector):
    def __init__(self, features):
        super().__init__(features, window=4)

    def score(self, windows):
        return windows[:, -1, 0]


class EachValue(LastValue, SeriesDetector):
    def score_series(self, recording):
        return recording[:, 0]


@pytest.mark.parametrize("kind", [LastValue, EachValue])
@pytest.mark.parametrize(
    ("alignment", "test", "validation"),
    [
        ("centred", [3, 3, 3, 4, 5, 6, 6, 8, 8], [9, 9]),
        ("first_step", [3, 4, 5, 6, 6, 6, 6, 8, 8], [9, 9]),
        ("backfilled", [3, 3, 3, 3, 4, 5, 6, 8, 8], [8, 9]),
        ("blocks", [3, 3, 3, 3, 6, 6, 6, 8, 8], [9, 9]),
    ],
)
def test_an_alignment_moves_any_detectors_scores_within_a_recording(
    fitted, monkeypatch, kind, alignment, test, validation
):
    monkeypatch.setattr("tsadlab.pipeline.settings.model.detector_class", lambda _: kind)
    steps = np.arange(10.0)[:, None]
    overrides = ("data.scaler=none", "recipe=reference", f"recipe.alignment={alignment}")
    result = fitted("random", series(steps, steps[:7], steps[7:9]), *overrides)
    scores = score(result)
    assert (scores.test.tolist(), scores.validation.tolist()) == (test, 2 * validation)
    assert describe_recipe(result)["look_ahead"] == 3


def test_the_named_channels_move_with_the_scores(fitted):
    values = np.random.default_rng(0).normal(size=(60, 3))
    causal, centred = (
        score(
            fitted("pca_error", series(values, values), "model.window=5", "recipe=reference", f"recipe.alignment={a}")
        )
        for a in ("causal", "centred")
    )
    assert all(np.array_equal(getattr(centred, key)[2:-2], getattr(causal, key)[4:]) for key in ("test", "channels"))


@pytest.mark.parametrize(
    ("name", "look_ahead", "leaks"),
    [("ocsvm", 3, 1), ("poly", 96, 1), ("cnn_forecaster", 6, 2), ("pca", 199, 2), ("matrix_profile", 199, 2)],
)
def test_the_stated_look_ahead_is_how_far_the_first_score_sees(small_config, name, look_ahead, leaks):
    config = plain(small_config(name, "recipe=reference"))
    config["trainer"]["max_epochs"] = 0
    train, test = wave(100, 20), wave(200, 20, 1)
    # The nearest match of the first window is the last.
    test[-12:] = test[:12]
    # POLY has no score of its own for the steps before a whole window.
    step = 3 if name == "poly" else 0

    def first_score(changed_from):
        result = fit(config, "toy", series(train, np.concatenate([test[:changed_from], test[changed_from:] + 9])))
        described = describe_recipe(result)
        assert (described["look_ahead"], len(described["leaks"])) == (look_ahead, leaks)
        return score(result).test[step]

    assert first_score(step + look_ahead) != first_score(step + look_ahead + 1) == first_score(200)


def test_a_period_from_test_data_is_a_leak_only_where_it_was_estimated(fitted):
    def names_it(*overrides, **details):
        result = fitted("poly", series(wave(100, 20), wave(100, 20), **details), "recipe=reference", *overrides)
        return any("period" in leak for leak in describe_recipe(result)["leaks"])

    assert [names_it("model.window=auto"), names_it("model.window=auto", period=9), names_it()] == [1, 0, 0]


def test_an_anomaly_that_recurs_hides_from_a_fit_on_the_whole_series(fitted):
    train, test = wave(200, 20), wave(200, 20, 1)
    test[50:62] = test[150:162] = np.random.default_rng(2).normal(size=(12, 1))
    strict = score(fitted("matrix_profile", series(train, test))).test
    whole = score(fitted("matrix_profile", series(train, test), "recipe=reference")).test
    assert strict[61] > 2 * np.median(strict) and whole[56] == whole[156] == 0


def test_training_rows_that_are_tested_too_are_fitted_once(fitted):
    values = wave(300, 20)
    scores = score(fitted("matrix_profile", series(values[:100], values), "recipe=reference"))
    assert scores.test.min() > 0
    assert np.array_equal(scores.validation[:15], scores.test[80:95])


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("poly", "model.two_sided=true", "strict does not allow these settings of poly.*two_sided"),
        ("cnn_forecaster", "model.scale_windows=true", "strict does not allow.*with its target"),
        ("pca", "+recipe.fit_on=train_and_test", "recipe=strict allows no leak"),
        ("pca", "recipe=reference recipe.fit_on=all", "fit_on must be one of train, train_and_test, not"),
        ("autoencoder", "recipe=reference recipe.fit_on=train_and_test", "autoencoder cannot be fitted on test data"),
    ],
)
def test_a_recipe_that_cannot_be_followed_gets_one_message(fitted, name, overrides, message):
    with pytest.raises(RunError, match=message):
        fitted(name, series(wave(50, 20), wave(50, 20)), *overrides.split())
