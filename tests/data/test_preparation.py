"""Each step of the preparation, and that none sees test data or the future."""

import numpy as np
import pytest

from tsadlab.data import DataError, Dataset, Entity, load
from tsadlab.data.preparation.datamodule import WindowDataModule
from tsadlab.data.preparation.steps import Preparation

NAN = np.nan


def dataset(train, test, labels=None, names=None, **joins):
    train, test = (np.array(part, dtype=float).reshape(len(part), -1) for part in (train, test))
    entity = Entity("plant", train, test, None if labels is None else np.array(labels, dtype=bool), **joins)
    return Dataset("plant", (entity,), True, feature_names=names)


def prepare(data, **settings):
    return Preparation(**settings).apply("plant", data)[0].entities[0]


def test_the_trim_takes_training_rows_only_and_moves_the_joins():
    entity = prepare(dataset(range(6), range(4), train_joins=(1, 4)), trim=2)
    assert (entity.train[:, 0].tolist(), entity.train_joins, len(entity.test)) == ([2, 3, 4, 5], (2,), 4)
    with pytest.raises(DataError, match="data.trim=21600 would drop all 6 training rows"):
        prepare(dataset(range(6), range(4)), trim=21600)


@pytest.mark.parametrize(("by", "values"), [("median", [1, 3, 5]), ("mean", [3, 3, 5]), ("last", [8, 3, 6])])
def test_blocks_keep_the_tail_and_every_anomaly_and_stop_at_joins(by, values):
    data = dataset(range(9), [0, 1, 8, 3, 4, 6], [0, 1, 0, 0, 0, 1], test_joins=(4,))
    entity = prepare(data, downsample=3, downsample_by=by)
    assert (entity.test[:, 0].tolist(), entity.labels.tolist(), entity.test_joins) == (values, [1, 0, 1], (2,))


def test_gaps_take_the_past_of_their_recording_or_else_the_training_mean(caplog):
    data = dataset([2, NAN, 4], [NAN, 7, NAN, NAN, 9], names=("flow",), test_joins=(3,))
    entity = prepare(data)
    assert (entity.train[:, 0].tolist(), entity.test[:, 0].tolist()) == ([2, 2, 4], [3, 7, 7, 3, 9])
    assert "test rows, filled with the previous value: flow (3)" in caplog.text
    assert np.isnan(data.entities[0].test).sum() == 3
    with pytest.raises(DataError, match=r"gaps in its train rows: flow \(1\)"):
        prepare(data, gaps="refuse")


@pytest.mark.parametrize(
    ("settings", "row"),
    [
        ({}, [3, 6]),
        ({"empty": "zero"}, [3, 0, 6]),
        ({"constant": "drop"}, [3]),
        ({"drop": ["MOVING"]}, [6]),
        ({"drop": 2}, [3]),
    ],
)
def test_empty_constant_and_dropped_channels(settings, row):
    data = dataset([[1, NAN, 5], [2, NAN, 5]], [[3, 4, 6]], names=("moving", "empty", "still"))
    assert prepare(data, **settings).test.tolist() == [row]


def test_later_test_rows_change_nothing_before_them():
    rng = np.random.default_rng(0)
    train, test = np.where(rng.random((2, 40, 3)) < 0.4, NAN, rng.random((2, 40, 3)))
    changed = np.concatenate([test[:20], np.full((20, 3), 1e6)])
    preparation = Preparation(trim=3, downsample=4, constant="drop")
    (first, fitted), (second, refitted) = (preparation.apply("plant", dataset(train, rows)) for rows in (test, changed))
    assert fitted == refitted
    np.testing.assert_array_equal(first.entities[0].train, second.entities[0].train)
    np.testing.assert_array_equal(first.entities[0].test[:5], second.entities[0].test[:5])


def test_a_series_without_training_rows_is_split(caplog):
    whole = Entity("kpi", np.empty((0, 1)), np.arange(10.0)[:, None], np.isin(range(10), [1, 7]))
    entity = prepare(Dataset("kpi", (whole,), False, is_published=True), train_share=0.3)
    assert (len(entity.train), entity.test[entity.labels].tolist()) == (3, [[7]])
    assert "1 anomalous rows fall in the training part" in caplog.text
    assert prepare(Dataset("own", (whole,), False), train_share=0.3).train.tolist() == [[0], [2]]


def test_the_channel_far_outside_its_range_is_named(look_alikes, caplog):
    prepare(load("wadi", look_alikes / "wadi/a2_2019"))
    (warning,) = [message for message in caplog.messages if "far outside" in message]
    assert "2B_AIT_002_PV (50% of the rows" in warning
    assert "1_AIT_002_PV" not in warning


@pytest.mark.parametrize("form", ["gdn", "tslib", "interfusion_pkl"])
def test_a_preprocessed_form_is_not_prepared_again(look_alikes, form, caplog):
    wanted = Preparation(trim=21600, downsample=10)
    assert wanted.suited_to(load("swat", look_alikes / "swat" / form)) == Preparation()
    assert "are not applied" in caplog.text
    assert wanted.suited_to(load("swat", look_alikes / "swat" / form, prepare_again=True)) == wanted


@pytest.mark.parametrize(
    "settings", [{"trim": -1}, {"downsample": 2.5}, {"gaps": "next"}, {"train_share": 1}, {"drop": ["x"]}]
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(DataError, match=f"data.{next(iter(settings))}"):
        prepare(dataset(range(6), range(4)), **settings)


def test_windows_stay_within_their_recording():
    data = dataset(range(10), range(4), train_joins=(3, 9), test_joins=(2,))
    module = WindowDataModule(data, window=2, scaler="none")

    def windows(split):
        return next(iter(module.windows(split).loader(100)))[..., 0].tolist()

    assert windows("train") == [[0, 1], [1, 2], [3, 4], [4, 5], [5, 6], [6, 7]]
    assert windows("validation") == [[7, 8], [9, 9]]
    assert windows("test") == [[0, 0], [0, 1], [2, 2], [2, 3]]


@pytest.mark.parametrize(("clip", "values"), [(None, [-10, 10]), (2, [-2, 2]), ([0, 1.5], [0, 1.5])])
def test_clipping_bounds_the_scaled_values(clip, values):
    module = WindowDataModule(dataset(range(5), [-40, 40]), window=1, clip=clip)
    assert module.test_series.values[:, 0].tolist() == values
