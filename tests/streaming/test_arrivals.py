"""Rows that come twice, late, under one time, or after the clock was set back."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError
from tsadlab.data.reading.time_cells import to_seconds
from tsadlab.data.reading.time_steps import jumps
from tsadlab.models.online import ZScore
from tsadlab.pipeline.streaming import clock, repeats
from tsadlab.pipeline.streaming.jumps import Jumps
from tsadlab.stream import Stream

OLD_RUN = Path(__file__).parents[1] / "pipeline" / "format_1"
ROWS = 200
STEPS = np.arange(ROWS)
NOISE = np.random.default_rng(0).normal(size=ROWS)
# A switch, whose values recur.
LEVELS = (STEPS % 7 < 3).astype(float)
SMALL = ("model=zscore", "model.window=10", "calibrator.warm_up=20")


def new_stream():
    return Stream(ZScore(window=10), threshold=3)


def verdicts(values, times=None, stream=None):
    stream = stream or new_stream()
    return [stream.update(*row) for row in zip(values, [None] * len(values) if times is None else times, strict=True)]


def as_text(order):
    times = pd.date_range("2024-05-01", periods=ROWS, freq="min")
    return pd.DataFrame({"time": times, "flow": NOISE}).iloc[order].to_csv(index=False)


def essence(answers):
    return [(answer["time"], answer["score"], answer["alarm"], answer["calibrated"]) for answer in answers]


REPEATED = {
    "each_twice": STEPS.repeat(2),
    "replays": np.r_[:90, 20:150, :ROWS],
    "stray_copies": np.r_[:90, 3, 90:150, 149, 100, 150:ROWS],
}


@pytest.mark.parametrize("name", REPEATED)
def test_a_repeated_row_gets_its_first_answer_and_teaches_nothing(name):
    order, clean = REPEATED[name], verdicts(NOISE)
    is_repeat = pd.Index(order).duplicated()
    assert verdicts(NOISE[order], order) == [
        clean[step]._replace(held=held) for step, held in zip(order, is_repeat, strict=True)
    ]


LATE = {
    "swapped": (np.r_[:50, 51, 50, 52:ROWS], [50]),
    "long_after": (np.r_[:50, 51:190, 50, 190:ROWS], [50]),
    "a_batch": (np.r_[:50, 60:80, 50:60, 80:ROWS], range(50, 60)),
}


@pytest.mark.parametrize("name", LATE)
def test_a_late_row_is_no_alarm_and_teaches_nothing(name):
    order, late = LATE[name]
    is_late = np.isin(order, late)
    found = pd.DataFrame(verdicts(np.where(is_late, 99, NOISE[order]), order))
    assert found.held.tolist() == is_late.tolist() and not found.alarm[is_late].any()
    assert found.score[~is_late].tolist() == [each.score for each in verdicts(NOISE[order[~is_late]])]


NOTHING_TO_LOSE = {
    "end_of_summer_time": (NOISE, np.r_[:120, 60:140] * 60),
    "end_of_summer_time_with_jitter": (NOISE, np.r_[:120, 60:140] * 60 + NOISE),
    "end_of_summer_time_hourly": (NOISE, np.r_[:100, 99:199] * 3600),
    "values_recur_after_the_clock_is_set_back": (np.r_[np.zeros(120), 1, np.zeros(79)], np.r_[:120, 60:140]),
    "clock_reset": (NOISE, np.r_[1000:1100, :100]),
    "one_time_far_in_the_future": (NOISE, np.r_[:100, 10**9, 101:200]),
    "backlog_of_a_long_outage": (NOISE, np.r_[:50, 150:200, 50:150]),
    "newest_first": (NOISE, STEPS[::-1]),
    "coarse_times": (NOISE, STEPS // 10),
    "coarse_times_and_values": (np.r_[5, LEVELS[1:]], STEPS // 10),
    "one_time_for_all": (np.r_[5, LEVELS[1:]], STEPS * 0),
    "times_of_day": (np.zeros(ROWS), [f"{step % 24:02}:00" for step in STEPS]),
}


@pytest.mark.parametrize("name", NOTHING_TO_LOSE)
def test_rows_that_are_neither_repeated_nor_late_are_all_scored(name):
    values, times = NOTHING_TO_LOSE[name]
    assert verdicts(values, times) == verdicts(values)


def test_a_time_that_is_a_little_ahead_costs_one_row():
    assert [each.held for each in verdicts(NOISE, np.r_[:100, 140, 101:200])] == (STEPS == 101).tolist()


@pytest.mark.parametrize("name", ["end_of_summer_time", "coarse_times_and_values"])
def test_a_replay_after_a_restart_ends_where_the_new_rows_begin(name, tmp_path):
    (values, times), first, second = NOTHING_TO_LOSE[name], new_stream(), new_stream()
    verdicts(values[:135], times[:135], first)
    first.save(tmp_path / "state.npz")
    second.restore(tmp_path / "state.npz")
    again = verdicts(values[40:], times[40:], second)
    assert all(each.held for each in again[:95]) and again[95:] == verdicts(values)[135:]


def test_memory_is_bounded_and_the_latest_rows_stay_known(monkeypatch):
    for module in (repeats, clock):
        monkeypatch.setattr(module, "REMEMBERED_ROWS", 30)
    first = verdicts(NOISE, STEPS, stream := new_stream())
    assert verdicts(NOISE[-30:], STEPS[-30:], stream) == [each._replace(held=True) for each in first[-30:]]
    arrays = stream._state_file(None, {}).arrays
    assert len(arrays["repeats.keys"]) == len(arrays["clock.times"]) <= 60


def test_the_command_marks_and_counts_such_rows_across_a_restart(run_stream, tmp_path, caplog):
    order, state = np.r_[:50, 51:55, 50, 55:100, 40:ROWS, 60], f"state={tmp_path / 'state.npz'}"
    answers = run_stream(as_text(order[:100]), *SMALL, state) + run_stream(as_text(order[100:]), *SMALL, state)
    assert [answer["row"] for answer in answers] == list(range(1, len(order) + 1))
    assert ["repeated" in answer for answer in answers] == pd.Index(order).duplicated().tolist()
    late = [answer for answer in answers if "late" in answer]
    assert [(each["row"], each["score"], "error" in each) for each in late] == [(55, None, True), (111, None, True)]
    clean = essence(run_stream(as_text(STEPS[STEPS != 50]), *SMALL))
    assert sorted(set(essence(answer for answer in answers if "late" not in answer))) == clean
    for told in ("00:50:00 is late", "Of 100 rows: 1 late.", "00:40:00 repeats", "Of 161 rows: 61 repeated."):
        assert caplog.text.count(told) == 1


def test_the_options_score_every_row_as_it_comes(run_stream, caplog):
    text = as_text(np.r_[:20, 21, 20, 22, 22, 5:30])
    every = run_stream(text, *SMALL, "input.repeated=score", "input.late=score")
    assert [each["score"] for each in every] == [x.score for x in verdicts(NOISE[np.r_[:20, 21, 20, 22, 22, 5:30]])]
    assert "steps back to 2024-05-01 00:05:00" in caplog.text
    with pytest.raises(DataError, match="input.late must be skip or score"):
        run_stream(text, *SMALL, "input.late=drop")


def test_another_time_column_starts_a_clock_of_its_own(run_stream, tmp_path, caplog):
    options = (*SMALL, "input.features=[flow]", f"state={tmp_path / 'state.npz'}")
    run_stream("time,uptime,flow\n1000,1,5\n1001,2,6\n", *options)
    assert run_stream("1002,3,7\n", *options, "input.time_column=uptime")[0]["time"] == "3"
    assert "steps back" not in caplog.text


def test_a_trained_detector_gets_a_stand_in_for_rows_once_some_have_been_late():
    """A line is its own interpolation, so a stand-in gives the very scores of rows in order."""
    line = np.outer(STEPS / 100, np.ones(Stream.from_checkpoint(OLD_RUN).features))

    def scores(order, times=STEPS):
        found = verdicts(line[order], times[order], Stream.from_checkpoint(OLD_RUN))
        return pd.Series([each.score for each in found], order).drop([100, 101], errors="ignore").loc[99:].to_numpy()

    late, lost = np.r_[:10, 11, 10, 12:100, 102:110, 100, 101, 110:130], np.r_[:100, 102:130]
    in_order = scores(STEPS[:130])
    assert scores(late) == pytest.approx(in_order, rel=1e-5)
    # As in a file, rows that are only missing leave a gap. So do any where times are uneven.
    assert scores(lost) != pytest.approx(in_order, rel=1e-5)
    assert scores(late, np.resize([0.6, 1, 1.4], ROWS).cumsum()) == pytest.approx(scores(lost), rel=1e-5)


SPELLINGS = ["02.01.2024 21:30", "2.1.24, 21:30:00", "2 Jan 2024 21:30", "Jan 2, 2024 9:30 PM", "2024/1/2 22:30+01:00"]
SPELLINGS += ["Tue Jan  2 21:30:00 2024", "Jan 2, 2024 at 9:30 PM"]


@pytest.mark.parametrize("time", SPELLINGS)
def test_clear_dates_are_read(time):
    assert to_seconds(time) == 1704231000


def test_unclear_dates_need_day_first(run_stream, caplog):
    text = "time,flow\n1/2/2024 23:59,1\n1/3/2024 0:00,2\n1/3/2024 0:00,2\n"
    assert "repeated" not in run_stream(text, *SMALL)[2] and "set input.day_first" in caplog.text
    assert run_stream(text, *SMALL, "input.day_first=false")[2]["repeated"]
    run_stream(text + "2/1/2024 0:00,3\n", *SMALL, "input.day_first=false")
    assert "steps back" not in caplog.text
    run_stream(text + "2/1/2024 0:00,3\n", *SMALL, "input.day_first=true")
    assert "steps back to 2024-01-02" in caplog.text


@pytest.mark.parametrize("steps", [[1], [1, 1, 500], [1] * 9 + [500]], ids=["even", "staggered", "bursts"])
def test_a_stream_jumps_where_a_file_does_also_after_a_restart(steps):
    steps = np.resize(steps, 600)
    steps[[250, 450]] = 10**6
    times, found, follower = np.cumsum(steps), [], Jumps()
    for row, time in enumerate(times):
        found += [row] * follower.update(float(time))
        state, follower = follower.get_state(), Jumps()
        follower.set_state(state)
    # A stream cannot know at the first pauses that more will follow.
    assert [row for row in found if row > 50] == list(jumps(times)) == [250, 450]
    assert len(found) <= 6
