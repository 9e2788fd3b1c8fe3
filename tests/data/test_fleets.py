"""Tables that stack many machines, and folders with a file for each channel or machine."""

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError, load
from tsadlab.data.own import recording
from tsadlab.pipeline import fit, run

ROWS = 30
TIMES = pd.date_range("2024-03-01", periods=ROWS, freq="min")
VALUES = np.random.default_rng(0).normal(size=(3, ROWS, 2)).round(3)
MARKS = np.arange(ROWS) == np.array([[22], [24], [26]])


def fleet(key="pump", names=("a1", "b2", "c3"), stagger="0s"):
    parts = [
        pd.DataFrame(
            {"time": TIMES.shift(x, stagger), key: name, "flow": own[:, 0], "heat": own[:, 1], "label": 1 * marks}
        )
        for x, (name, own, marks) in enumerate(zip(names, VALUES, MARKS, strict=True))
    ]
    return pd.concat(parts, ignore_index=True)


def by_time(frame):
    return frame.sort_values("time", kind="stable")


@pytest.fixture
def entities(write):
    def read(frame, **options):
        dataset = load("custom", train=write(frame.to_csv(index=False)), **{"split": 20} | options)
        assert dataset.feature_names == ("flow", "heat")
        return {entity.name: entity for entity in dataset.entities}

    return read


def assert_fleet(found, names=("a1", "b2", "c3")):
    assert set(found) == set(names)
    for name, values, marks in zip(names, VALUES, MARKS, strict=True):
        assert np.array_equal(found[name].train, values[:20]) and np.array_equal(found[name].test, values[20:])
        assert np.array_equal(found[name].labels, marks[20:]) and found[name].test_joins == ()


FORMS = {
    "stacked": fleet(),
    "interleaved": by_time(fleet()),
    "newest first": by_time(fleet())[::-1],
    "shuffled": fleet().sample(frac=1, random_state=0),
    "own clocks": by_time(fleet(stagger="7s")),
    "one after another": fleet(stagger="1D"),
    "any name": fleet("Quelle"),
    "a number in the last column": fleet("WTG", (7, 3, 12)).iloc[:, [0, 2, 3, 4, 1]],
    "a second name": fleet().assign(site_id=[5] * ROWS + [6] * 2 * ROWS, model="x"),
    "a count for a time": fleet().assign(time=np.tile(range(ROWS), 3)).rename(columns={"time": "cycle"}),
    "no time": fleet().drop(columns="time"),
    "long": fleet().melt(["time", "pump", "label"], var_name="sensor"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_each_machine_is_an_entity_with_its_own_split(entities, form):
    assert_fleet(entities(FORMS[form]), ("7", "3", "12") if "WTG" in FORMS[form] else ("a1", "b2", "c3"))


@pytest.mark.parametrize("names", [("7", "3", "12"), ("007", "07", "7"), ("1.1", "1.10", "2.0"), ("1A", "2A", "1e3")])
@pytest.mark.slow
def test_an_id_may_be_a_number_or_look_like_one(entities, names):
    assert_fleet(entities(by_time(fleet("device_id", names))), names)


def test_the_columns_can_be_named_and_a_doubt_is_refused(entities):
    both = fleet("x", "aab").assign(y=np.repeat(list("pqq"), ROWS))
    assert_fleet(entities(both, entity_column=["x", "y"]), ("a.p", "a.q", "b.q"))
    assert list(entities(fleet(), entity_column="none", series_column="none")) == ["custom"]
    crossed = by_time(fleet("x")).assign(y=[name for turn in range(ROWS) for name in np.roll(list("pqr"), turn)])
    with pytest.raises(DataError, match="each of 'x', 'y' could name the machines.*tsadlab-inspect"):
        entities(crossed)


@pytest.mark.parametrize(
    "column", [{"pump": [0, 1] * 3 + [1] * 24}, {"motor": ["off duty"] * 9 + ["running"] * 21}, {"unit": "bar"}]
)
def test_a_state_under_a_machines_name_makes_no_fleet(read, column):
    assert len(read(fleet()[:ROWS].drop(columns="pump").assign(**column))[0].test) == ROWS


def test_a_finer_part_of_the_time_makes_no_fleet(read):
    frame = by_time(fleet("ms", (0, 300, 600)))
    assert len(read(frame)[0].test) == 3 * ROWS


@pytest.mark.parametrize(
    "labels",
    [
        fleet()[["label"]],
        fleet()[["time", "label"]],
        by_time(fleet())[["pump", "time", "label"]],
        fleet().query("label == 1").assign(start=lambda x: x.time, end=lambda x: x.time)[["pump", "start", "end"]],
        pd.DataFrame({"asset": ["c3", "a1", "b2"], "start": [26, 22, 24], "end": [26, 22, 24]}),
    ],
)
@pytest.mark.slow
def test_a_file_of_labels_goes_by_machine(entities, write, labels):
    assert_fleet(entities(fleet().drop(columns="label"), labels=write(labels.to_csv(index=False), "labels.csv")))


def test_a_machine_may_lack_training_or_test_rows_under_one_model(write, caplog):
    files = {"train": write(fleet()[:60].to_csv(index=False)), "test": write(fleet()[30:].to_csv(index=False), "t.csv")}
    sizes = {x.name: (len(x.train), len(x.test)) for x in load("custom", **files).entities}
    assert sizes == {"a1": (ROWS, 0), "b2": (ROWS, ROWS), "c3": (0, ROWS)}
    assert list(load("custom", **files, joined=False).groups()) == ["b2"] and "c3 have no training rows" in caplog.text


def test_a_fleet_comes_back_from_the_cache(entities, monkeypatch):
    monkeypatch.setattr(recording, "CACHE_FROM_BYTES", 0)
    entities(by_time(fleet()))
    monkeypatch.setattr("tsadlab.data.own.file.read_table", None)
    assert_fleet(entities(by_time(fleet())))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["interleaved", "long"])
def test_a_frame_is_scored_machine_by_machine_also_one_that_was_not_seen(form):
    frame = FORMS[form].drop(columns="label")
    detector = fit("input_norm", frame[frame.pump != "c3"], window=3)
    scores = detector.score(frame)
    for _, own in frame.groupby("pump"):
        np.testing.assert_allclose(scores[own.index], detector.score(own), rtol=1e-4)
    assert set(detector.evaluate(frame, FORMS[form].label).scores.entity) == {"a1", "b2", "c3"}


@pytest.mark.slow
@pytest.mark.parametrize("joined", ["true", "false"])
def test_a_run_names_the_machines_and_its_checkpoints_score_one_alone(write, typed, tmp_path, joined):
    path, quick = write(fleet().to_csv(index=False)), ["~baselines", "verdict.draws=0", "chance.shifts=0"]
    given = ["model=pca_error", "data=custom", f"data.train={path}", "data.split=20", f"data.joined={joined}"]
    scores = run(*given, *quick, folder=tmp_path / "run").scores
    assert len(list((tmp_path / "run/checkpoints").iterdir())) == (1 if joined == "true" else 3)
    new = write(fleet()[50:60].to_csv(index=False), "new.csv")
    status, printed = typed("evaluate", f"ckpt={tmp_path / 'run'}", f"data.test={new}", "hydra.run.dir=out", *quick[1:])
    assert status == 0, printed
    again = pd.read_parquet(tmp_path / "out/scores.parquet")
    assert set(again.entity) == {"b2"}
    np.testing.assert_allclose(again.score, scores.score[scores.entity == "b2"], rtol=1e-4)


@pytest.mark.parametrize("column", ["value", None])
def test_files_with_the_same_times_are_joined_as_channels(write, tmp_path, column):
    for place, name in enumerate(["flow", "heat"]):
        own = pd.DataFrame({"time": TIMES.shift(place, "1s"), column or name: VALUES[0, :, place]})
        write(own.drop(index=[5] * place).to_csv(index=False), f"pump/{name if column else place}.csv")
    dataset, expected = load("custom", test=tmp_path / "pump"), VALUES[0].copy()
    expected[5, 1] = np.nan
    assert dataset.feature_names == ("flow", "heat") and np.array_equal(dataset.entities[0].test_times, TIMES)
    np.testing.assert_array_equal(dataset.entities[0].test, expected)
    assert load("custom", test=tmp_path / "pump", features="heat").feature_names == ("heat",)


@pytest.mark.slow
def test_files_with_the_same_channels_stay_apart(write, tmp_path, caplog):
    for name, own in fleet().groupby("pump"):
        write(own.drop(columns="pump").to_csv(index=False), f"pumps/{name}.csv")
    assert_fleet({x.name: x for x in load("custom", train=tmp_path / "pumps", split=20).entities})
    assert "run side by side. data.each_file=channel" in caplog.text
    assert len(load("custom", test=tmp_path / "pumps", each_file="entity").entities) == 3
    assert load("custom", test=tmp_path / "pumps", each_file="channel").feature_names[:2] == ("a1.flow", "a1.heat")
