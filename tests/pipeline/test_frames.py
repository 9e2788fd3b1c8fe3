"""A frame means what the same table means in a file, and results come back in its shape and order."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import torch

from tsadlab.data import DataError, load
from tsadlab.pipeline import RunError, fit
from tsadlab.pipeline.interface.rows import Rows

QUICK = ["protocols=[auc,padf]", "chance.shifts=0", "verdict.draws=0", "~baselines"]
TIMES = pd.date_range("2024-03-01", periods=80, freq="min", name="time")
TIMES = TIMES.where(np.arange(80) < 50, TIMES + pd.Timedelta("1D"))
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 3)).round(2), TIMES, ["flow", "heat", "level"])
LABELS = pd.Series(np.isin(range(80), range(20, 26)), TIMES, name="label")
PLAIN = FRAME.reset_index()
LONG = PLAIN.melt("time", var_name="sensor")


def shuffled(rows, seed=0):
    return rows.sample(frac=1, random_state=seed)


@pytest.fixture(scope="module")
def detector():
    return fit("input_norm", FRAME, window=3, overrides=QUICK)


TABLES = {
    "index of dates": FRAME,
    "index of text": FRAME.set_axis(TIMES.strftime("%d.%m.%Y %H:%M")),
    "index of periods": FRAME.to_period("min"),
    "index with a zone": FRAME.tz_localize("UTC").tz_convert("+02:00"),
    "saved index": pd.read_csv(io.StringIO(PLAIN.to_csv())),
    "counter, remark and labels": FRAME.assign(id=range(80), note="fine", label=1 * LABELS),
    "classes as labels": FRAME.assign(**{"class": np.where(LABELS, "attack", "normal")}),
    "date and clock": PLAIN.assign(date=TIMES.strftime("%Y-%m-%d"), time=TIMES.strftime("%H:%M")),
    "unix times": PLAIN.assign(time=TIMES.as_unit("s").asi8).rename(columns={"time": "created_at"}),
    "units": FRAME.assign(flow=FRAME.flow.astype(str) + " kg"),
    "newest first": FRAME[::-1],
    "shuffled": shuffled(PLAIN),
    "long": shuffled(LONG),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_frame_is_read_as_its_file_is(tmp_path, name):
    frame, before = TABLES[name], TABLES[name].copy()
    frame.to_csv(tmp_path / "table.csv", index=frame.index.name is not None)
    rows, dataset = Rows.of(frame, "the data"), load("custom", test=tmp_path / "table.csv")
    (entity,) = dataset.entities
    assert rows.names == dataset.feature_names == ("flow", "heat", "level")
    assert np.array_equal(rows.values, entity.test) and np.array_equal(rows.values, FRAME)
    assert np.array_equal(rows.times, entity.test_times) and np.array_equal(rows.times, TIMES)
    assert rows.joins == entity.test_joins == (50,) and frame.equals(before)


@pytest.mark.parametrize("frame", [shuffled(FRAME), FRAME[::-1], shuffled(PLAIN), shuffled(LONG)])
def test_each_row_gets_the_score_of_its_time_in_its_own_place(detector, frame):
    scores = detector.score(frame)
    assert scores.index.equals(frame.index)
    assert np.array_equal(scores, detector.score(FRAME)[frame.get("time", frame.index)])


@pytest.mark.slow
def test_blocks_of_shuffled_rows_come_back_at_their_last_rows():
    blocks = fit("input_norm", FRAME, window=1, overrides=["data.downsample=4"])
    assert blocks.score(shuffled(FRAME)).sort_index().equals(blocks.score(FRAME))


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        (FRAME, shuffled(LABELS)),
        (shuffled(FRAME), shuffled(LABELS).to_numpy()),
        (shuffled(PLAIN), shuffled(LABELS, 1)),
        (shuffled(LONG), LABELS),
        (LONG, LONG.time.isin(TIMES[LABELS]) & (LONG.sensor == "heat")),
        ([FRAME[:50], shuffled(FRAME[50:])], shuffled(LABELS)),
        ([FRAME[:50], FRAME[50:]], [shuffled(LABELS[:50]), torch.tensor(LABELS[50:].to_numpy())]),
    ],
)
@pytest.mark.slow
def test_labels_stay_with_their_rows(detector, data, labels):
    scores = detector.evaluate(data, labels).scores
    assert np.array_equal(scores.label, LABELS) and np.array_equal(scores.time, TIMES)
    assert np.array_equal(scores.score, detector.score(FRAME))


def as_polars(frame):
    return pytest.importorskip("polars").from_pandas(frame)


@pytest.mark.parametrize("convert", [pa.table, pa.RecordBatch.from_pandas, as_polars, lambda x: x.to_records(False)])
@pytest.mark.slow
def test_other_frames_are_matched_by_name(detector, convert):
    right, turned = detector.score(FRAME).to_numpy(), PLAIN.iloc[:, ::-1]
    assert type(found := detector.score(convert(turned))) is np.ndarray and np.array_equal(found, right)
    assert np.array_equal(np.concatenate(detector.score([convert(turned[:50]), convert(turned[50:])])), right)
    with pytest.raises(DataError, match="lacks the feature columns 'heat'"):
        detector.score(convert(PLAIN.drop(columns="heat")))


def test_half_precision_is_taken_in_every_form(tmp_path):
    half = FRAME.assign(label=LABELS).astype("float16")
    right, values = half.to_numpy(float)[:, :3], half.to_numpy()[:, :3]
    for data in (half, pa.table(half), values, torch.tensor(values)):
        assert np.array_equal(Rows.of(data, "the data").values, right)
    brain = torch.tensor(right).bfloat16()
    assert np.array_equal(Rows.of(brain, "the data").values, brain.double())
    half.to_parquet(tmp_path / "half.parquet")
    np.savez(tmp_path / "half.npz", **half)
    for name in ("half.parquet", "half.npz"):
        (entity,) = load("custom", test=tmp_path / name).entities
        assert np.array_equal(entity.test, right) and np.array_equal(entity.labels, LABELS)


@pytest.mark.parametrize(
    ("data", "width"),
    [
        (pd.Series(np.arange(80.0), TIMES), 1),
        (LABELS.to_frame(), 1),
        (pd.DataFrame(np.c_[np.arange(80), FRAME]), 4),
        (FRAME.assign(label=np.where(LABELS, np.nan, -1)), 3),
        (FRAME.set_axis(TIMES.where(~LABELS)), 3),
        (PLAIN.assign(time=PLAIN.time.astype(str).mask(LABELS.to_numpy())), 3),
        (FRAME.set_axis(TIMES - TIMES[0]), 3),
        (FRAME.set_axis(pd.Index(np.arange(80) * 7 % 80, name="ticket")), 3),
        (pd.concat({"a": FRAME[:40], "b": FRAME[:40]}, names=["machine"]), 3),
        (FRAME.convert_dtypes(dtype_backend="pyarrow"), 3),
        (FRAME.astype({"flow": object, "heat": "category", "level": pd.SparseDtype(float)}), 3),
    ],
)
@pytest.mark.slow
def test_what_only_a_frame_can_be_keeps_its_rows_and_channels(data, width):
    rows = Rows.of(data, "the data")
    assert rows.values.shape == (80, width) and rows.parts[0].steps.tolist() == list(range(80))


def test_a_loop_of_calls_warns_once(detector, caplog):
    for _ in range(3):
        detector.score(FRAME.assign(spare=1.5))
    assert caplog.text.count("'spare'") == 1


@pytest.mark.slow
def test_the_options_for_a_files_columns_hold_for_a_frame_and_are_refused_for_an_array():
    long = LONG.rename(columns={"sensor": "kind", "value": "x"}).assign(kind=LONG.index // 80, spare=LONG.value / 2)
    found = fit("standard_norm", long, overrides=["data.series_column=kind", "data.value_column=x"])
    assert np.array_equal(found.score(long)[:80], fit("standard_norm", FRAME).score(FRAME))
    with pytest.raises(RunError, match="data.ignore has no effect"):
        fit("standard_norm", FRAME.to_numpy(), overrides=["data.ignore=[0]"])
