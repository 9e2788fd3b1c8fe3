"""What the trials see, and what the final runs are evaluated on."""

from dataclasses import replace

import numpy as np
import pytest

from tsadlab.data import DataError, Dataset, Entity, load
from tsadlab.data.preparation.parts import Part
from tsadlab.data.preparation.steps import Preparation
from tsadlab.pipeline import RunError
from tsadlab.pipeline.settings.data import DataSource
from tsadlab.pipeline.tuning import splits
from tsadlab.pipeline.tuning.settings import TuningSettings


def entity(name="a", anomalies=(20, 70), rows=100):
    values = np.random.default_rng(0).normal(size=(1000 + rows, 4))
    labels = np.isin(np.arange(rows), [start + step for start in anomalies for step in range(5)])
    return Entity(name, values[:1000], values[1000:], labels)


def part_of(one, test_range=None, inject=None, **preparation):
    return Part(test_range, inject, Preparation(**preparation), 0.2).of(Dataset("data", (one,), True)).entities[0]


def test_the_two_parts_of_a_series_share_no_row_and_no_anomaly():
    whole = replace(entity(), test_joins=(10, 60), test_times=np.arange(100).astype("datetime64[s]"))
    early, late = part_of(whole, [0, 0.22]), part_of(whole, [0.22, 1])
    assert (len(early.test), early.segments, late.segments) == (25, 1, 1)
    assert (early.test_joins, late.test_joins) == ((10,), (35,))
    for column in ("test", "labels", "test_times"):
        assert np.array_equal(np.concatenate([getattr(early, column), getattr(late, column)]), getattr(whole, column))


def test_a_series_without_training_rows_gives_those_up_first():
    whole = replace(entity(), train=np.zeros((0, 4)))
    late = part_of(whole, [0.5, 1], train_share=0.2)
    assert np.array_equal(late.train, whole.test[:20]) and np.array_equal(late.test, whole.test[60:])


@pytest.mark.parametrize("preparation", [{}, {"targets": [2]}, {"drop": [0, 1, 3], "downsample": 3}])
def test_injection_changes_the_labelled_validation_rows_and_nothing_else(preparation):
    whole = entity()
    injected = part_of(whole, inject=0, **preparation)
    changed = injected.test != np.resize(whole.train[800:], injected.test.shape)
    assert np.array_equal(injected.train, whole.train[:800]) and injected.test_joins == (200, 400, 600, 800)
    assert not changed[~injected.labels].any() and injected.segments == 5
    assert all(changed[steps].any() for steps in injected.segment_steps())
    if preparation:
        assert changed.any(0).tolist() == [False, False, True, False]
        assert min(map(len, injected.segment_steps())) == preparation.get("downsample", 1)


def test_injection_follows_its_seed_and_never_reads_the_test_rows():
    whole, other = entity(), replace(entity(), test=np.ones((7, 4)), labels=None)
    assert np.array_equal(part_of(whole, inject=0).test, part_of(other, inject=0).test)
    assert not np.array_equal(part_of(whole, inject=0).test, part_of(whole, inject=1).test)


def test_each_anomaly_shows_in_constant_rows_with_a_gap():
    train = np.ones((1000, 1))
    train[3] = np.nan
    injected = part_of(Entity("flat", train, train[:0], None), inject=0)
    assert all((injected.test[steps] != 1).all() for steps in injected.segment_steps())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"test_range": [0.5, 0.2]}, "two rising shares"),
        ({"test_range": 0.5}, "two rising shares"),
        ({"test_range": [0, 0.001]}, "leaves no test rows"),
        ({"inject": True}, "must be a seed"),
        ({"inject": 0, "test_range": [0, 1]}, "Leave one out"),
        ({"inject": 0, "downsample": 50}, "has 4 validation steps"),
    ],
)
def test_a_bad_part_is_refused(given, message):
    with pytest.raises(DataError, match=message):
        part_of(entity(), **given)


def test_entities_are_selected_where_the_reader_cannot():
    assert len(load("synthetic", entities=["synthetic"]).entities) == 1
    with pytest.raises(DataError, match="has no entity other"):
        load("synthetic", entities=["other"])


@pytest.fixture
def split_of(monkeypatch):
    def choose(*given, name="data", **tuning):
        def selected(source):
            wanted = source.options.get("entities")
            return Dataset(name, tuple(x for x in given if wanted is None or x.name in wanted), False)

        monkeypatch.setattr(splits, "load_dataset", selected)
        settings = TuningSettings(**{"split": None, "entities": None, "share": None, "seed": 0, "at_once": 4} | tuning)
        return splits.choose_split(DataSource(name, {}), Preparation(), settings)

    return choose


def test_entities_tune_or_are_evaluated_and_never_both(split_of):
    fleet = [*map(entity, "abcdefghij"), entity("calm", anomalies=())]
    for tuning, count in [({}, 3), ({"share": 0.01}, 1), ({"share": 0.99}, 9), ({"entities": ["b", "c"]}, 2)]:
        split = split_of(*fleet, **tuning)
        assert len(split.tune) == count and "calm" in split.evaluated
        assert sorted(split.tune + split.evaluated) == sorted(each.name for each in fleet)
    assert split_of(*fleet).tune != split_of(*fleet, seed=1).tune
    assert set(split_of(*fleet).tune) == set(split_of(*reversed(fleet)).tune)


def test_smd_tunes_on_the_machines_that_our_defaults_were_chosen_on(split_of):
    machines = [entity(f"machine-{name}") for name in ("1-6", "1-7", "2-1", "2-7", "3-3", "3-4")]
    assert split_of(*machines, name="smd").tune == ["machine-1-6", "machine-3-3"]


def test_one_series_is_split_in_time_if_both_parts_have_an_anomaly(split_of):
    assert split_of(entity()).for_results == ["data.test_range=[0.3,1]"]
    late, unlabelled = split_of(entity(anomalies=[70])), split_of(replace(entity(), labels=None))
    assert (late.kind, late.can_measure, unlabelled.kind, unlabelled.can_measure) == (
        "injected",
        True,
        "injected",
        False,
    )


@pytest.mark.parametrize(
    ("tuning", "message"),
    [
        ({"split": "entities"}, "needs two entities with an anomaly"),
        ({"share": 0.1}, "no anomaly lies in the first 10%"),
        ({"share": 0.9}, "all its anomalies lie in the first 90%"),
        ({"entities": ["a"]}, "leaves no entity"),
        ({"entities": ["a"], "share": 0.5}, "Give one of them"),
        ({"split": "injected", "share": 0.5}, "has no effect"),
        ({"split": "rows"}, "must be one of"),
        ({"share": 1}, "between 0 and 1"),
    ],
)
def test_a_split_that_cannot_be_made_is_refused(split_of, tuning, message):
    with pytest.raises(RunError, match=message):
        split_of(entity(), **tuning)
