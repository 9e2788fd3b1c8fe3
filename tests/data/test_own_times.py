"""Times in the user's files that are uneven, shuffled or in a time zone."""

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError, load
from tsadlab.data.reading.time_steps import jumps


def table(times):
    return pd.DataFrame({"time": times, "flow": np.arange(len(times)) * 7 % 11 / 4})


def after(seconds):
    return pd.Timestamp("2024-03-01") + pd.to_timedelta(np.cumsum(seconds), "s")


RANDOM = np.random.default_rng(0)
BURSTS = np.where(RANDOM.random(1200) < 0.3, 120.0, 1)


@pytest.mark.parametrize("seconds", [BURSTS, np.tile([0.2, 0.2, 59.6], 400), RANDOM.lognormal(0, 2, 1200)])
def test_uneven_times_are_one_recording_until_a_real_outage(read, seconds):
    assert read(table(after(seconds)))[0].test_joins == ()
    assert read(table(after(np.insert(seconds, 700, 86_400))))[0].test_joins == (700,)


def test_a_slower_rate_is_not_cut_at_every_row():
    assert jumps(np.repeat([1.0, 120], 600).cumsum()) == (600, 601, 602, 603)


def test_later_rows_move_no_join():
    times = np.concatenate([np.ones(150), [500], np.ones(50), BURSTS]).cumsum()
    assert all(jumps(times[:rows]) == tuple(x for x in jumps(times) if x < rows) for rows in range(101, 400))


def test_even_times_are_cut_at_each_outage_and_many_short_recordings_are_named(read, caplog):
    shifts = np.tile([65 * 900, *[900] * 31], 12)
    assert read(table(after(shifts)))[0].test_joins == tuple(range(32, 384, 32))
    assert "into 12 short recordings" in caplog.text


def test_missing_rows_hide_no_outage():
    assert jumps(np.tile([*[1.0] * 9, 20], 20).cumsum() + 100 * (np.arange(200) >= 155)) == (155,)


def test_shuffled_rows_are_sorted_with_their_labels(read, write):
    frame = table(after([60] * 50)).assign(label=1 * (np.arange(50) // 10 == 2))
    shuffled = frame.sample(frac=1, random_state=0)
    labels = write(shuffled.label.to_csv(index=False), "labels.csv")
    for entity, _ in (read(shuffled), read(shuffled.drop(columns="label"), labels=labels)):
        assert np.array_equal(entity.test[:, 0], frame.flow) and np.array_equal(entity.labels, frame.label)
        assert entity.test_joins == ()


def test_times_of_day_that_come_round_are_not_sorted(read):
    frame = table(["06:00", "14:00", "22:00"] * 10)
    assert np.array_equal(read(frame)[0].test[:, 0], frame.flow)


# Summer time starts with row 26.
LOCAL = pd.date_range("2024-03-30", periods=48, freq="h", tz="Europe/Berlin")
MARKS = np.isin(range(48), [5, 6, 24, 25, 30])
CLOCK, UTC = LOCAL.tz_localize(None), LOCAL.tz_convert("UTC")
STARTS, ENDS = [5, 24, 30], [6, 25, 30]


@pytest.mark.parametrize(
    "labels",
    [
        pd.DataFrame({"start": CLOCK[STARTS], "end": CLOCK[ENDS] + pd.Timedelta("59min")}),
        pd.DataFrame({"start": UTC[STARTS], "end": UTC[ENDS]}),
        pd.DataFrame({"start": UTC[STARTS].as_unit("s").asi8, "end": UTC[ENDS].as_unit("s").asi8}),
        pd.DataFrame({"time": CLOCK, "label": 1 * MARKS}),
        pd.DataFrame({"time": UTC.tz_localize(None), "label": 1 * MARKS}),
        pd.DataFrame({"time": UTC, "label": 1 * MARKS}),
    ],
)
@pytest.mark.parametrize("form", ["csv", "parquet", "long"])
@pytest.mark.slow
def test_labels_without_a_zone_are_in_that_of_the_data(write, tmp_path, labels, form):
    frame = table(LOCAL).assign(heat=1.5).melt("time", var_name="sensor") if form == "long" else table(LOCAL)
    (frame.to_parquet if form == "parquet" else frame.to_csv)(tmp_path / "data", index=False)
    (entity,) = load("custom", test=tmp_path / "data", labels=write(labels.to_csv(index=False))).entities
    assert np.array_equal(entity.labels, MARKS) and np.array_equal(entity.test_times, UTC.tz_localize(None))


def test_whole_days_causes_and_a_split_are_local_too(read, write):
    day = write("start,end,channels\n2024-03-31,2024-03-31,flow\n", "day.csv")
    entity, _ = read(table(LOCAL), labels=day, causes=day)
    assert np.array_equal(entity.labels, LOCAL.day == 31) and np.array_equal(entity.causes[:, 0], LOCAL.day == 31)
    path = write(table(LOCAL).to_csv(index=False))
    rows = [load("custom", train=path, split=x).counts()["train_rows"] for x in ("2024-03-31", "2024-03-31T00:00Z")]
    assert rows == [24, 25]


def test_ranges_with_a_zone_for_data_without_one_get_a_warning(read, write, caplog):
    read(table(CLOCK), labels=write(f"start,end\n{LOCAL[5]},{LOCAL[6]}\n", "labels.csv"))
    assert "UTC+01:00, and the data states no time zone" in caplog.text


@pytest.mark.parametrize("text", ["start,end\n2024-03-30 05:00,\n", "start\n2024-03-30 05:00\n2024-03-30 09:00\n"])
def test_a_range_without_an_end_is_refused_as_such(read, write, text):
    with pytest.raises(DataError, match="Give each range a start and an end"):
        read(table(CLOCK), labels=write(text, "labels.csv"))


def test_a_table_copied_out_of_markdown_ends_at_its_fence(read):
    entity, _ = read(f"```csv\n{table(CLOCK).to_csv()}```\n")
    assert np.array_equal(entity.test_times, CLOCK) and np.array_equal(entity.test[:, 0], table(CLOCK).flow)
