"""A monitor gives the scores and alarms of one call, and shares its state with the stream command."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError
from tsadlab.evaluation import RuleState, ThresholdRule
from tsadlab.pipeline import RunError, fit, load
from tsadlab.pipeline.commands.stream import serve
from tsadlab.pipeline.settings.config import compose_config

# The time jumps by a month before row 450.
TIMES = pd.date_range("2024-01-01", periods=500, freq="min") + pd.to_timedelta(30 * (np.arange(500) >= 450), "D")
PLANT = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 4)), TIMES.rename("time"), list("abcd"))
PLANT.iloc[[340, 343, 400], 2], PLANT.iloc[370, 0] = 15, np.nan
TRAIN, TEST = PLANT[:300], PLANT[300:]


@dataclass(frozen=True)
class Resting(ThresholdRule):
    """Scores above the validation median are alarms, but none within ten minutes of the last."""

    def start(self, validation_scores):
        return RuleState(limit=float(np.median(validation_scores)), last=-np.inf)

    def advance(self, scores, state, times=None):
        found = np.zeros(len(scores), bool)
        for step in np.flatnonzero(scores > state.limit):
            if times[step] - state.last > 600:
                found[step], state.last = True, times[step]
        return found, state


@pytest.fixture(scope="module")
def detector():
    return fit("standard_norm", TRAIN, window=3, overrides=["smoothing=3"])


def in_pieces(monitor, rows, size):
    return pd.concat([monitor.update(rows[first : first + size]) for first in range(0, len(rows), size)])


def assert_as_one_call(found, detector, rows):
    assert found.score.to_numpy() == pytest.approx(np.asarray(detector.score(rows)), rel=1e-4, abs=1e-5)
    assert found.alarm.tolist() == detector.alarms(rows).tolist() and found.alarm.any()


@pytest.mark.parametrize("size", [1, 7, 200])
def test_pieces_of_any_size_give_one_call(detector, size):
    found = in_pieces(detector.monitor(), TEST, size)
    assert_as_one_call(found, detector, TEST)
    assert found.index.equals(TEST.index) and np.flatnonzero(found.warm_up).tolist() == [0, 1, 150, 151]
    assert found.channels.iloc[40].startswith("c, ") and found.channels.ne("").equals(found.alarm)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "overrides"),
    [
        ("usad", ["model.window=5", "trainer.max_epochs=1", "score_stride=2"]),
        ("lstm_vae", ["model.window=5", "trainer.max_epochs=1", "data.drop=[b]"]),
        ("zscore", ["model.window=20"]),
        ("random", ["threshold.q=0.9"]),
        ("pca_error", ["data.downsample=5", "model.window=2"]),
        ("sensor_range", ["threshold=maximum", f"threshold._target_={__name__}.Resting"]),
    ],
)
@pytest.mark.parametrize("form", [lambda x: x, pd.DataFrame.to_numpy, pd.DataFrame.reset_index])
def test_a_monitor_that_is_saved_and_resumed_gives_one_call(tmp_path, model, overrides, form):
    detector, rows = fit(model, TRAIN, overrides=overrides), form(TEST)
    first = in_pieces(monitor := detector.monitor(), rows[:93], 11)
    monitor.save(tmp_path / "state.npz")
    found = pd.concat([first, in_pieces(detector.monitor(tmp_path / "state.npz"), rows[93:], 23)])
    assert_as_one_call(found, detector, rows)


def test_the_command_goes_on_from_a_monitor_and_a_monitor_from_the_command(detector, tmp_path):
    detector.save(tmp_path / "a.ckpt")
    first = (monitor := detector.monitor()).update(TEST[:30])
    monitor.save(state := tmp_path / "state.npz")
    overrides, lines = [f"ckpt={tmp_path / 'a.ckpt'}", f"state={state}"], []
    serve(compose_config("stream", overrides), overrides, [TEST[30:60].to_csv().encode()], lines.append)
    answers = pd.DataFrame(map(json.loads, lines)).set_index("row")
    assert answers.channels[41][0] == "c" and answers.channels.notna().equals(answers.alarm)
    assert_as_one_call(pd.concat([first, answers, detector.monitor(state).update(TEST[60:])]), detector, TEST)
    assert load(tmp_path / "a.ckpt").monitor(state).update(np.zeros(4)).index.tolist() == [60]
    with pytest.raises(RunError, match="other settings: its checkpoint is"):
        fit("standard_norm", TRAIN, window=3).monitor(state)


def test_one_row_may_come_in_any_form_and_a_refused_piece_changes_nothing(detector):
    monitor, rows = detector.monitor(), TEST[36:42].reset_index(drop=True)
    for bad in (rows[["a", "b"]], np.zeros((2, 3)), [rows, rows], rows.assign(a=np.inf).to_numpy()):
        with pytest.raises(DataError):
            monitor.update(bad)
    pieces = (
        rows[:0],
        rows.iloc[0],
        dict(rows.iloc[1]),
        rows.to_numpy()[2],
        list(rows.iloc[3]),
        rows[4:].iloc[:, ::-1],
    )
    found = pd.concat(map(monitor.update, pieces))
    assert found.index.tolist() == list(range(6))
    assert_as_one_call(found, detector, rows)


def test_pieces_may_overlap(detector):
    monitor = detector.monitor()
    first, second = monitor.update(TEST[:50]), monitor.update(TEST[35:100])
    assert second.score[:15].equals(first.score[35:])
    assert_as_one_call(pd.concat([first, second[15:]]), detector, TEST[:100])


@pytest.mark.slow
def test_each_machine_of_a_fleet_has_its_own_state(tmp_path):
    def fleet(rows):
        return pd.concat([rows.assign(pump="p"), (-2 * rows).assign(pump="q")]).sort_index(kind="stable").reset_index()

    detector, rows = fit("standard_norm", fleet(TRAIN), window=3, overrides=["data.entity_column=pump"]), fleet(TEST)
    first = in_pieces(monitor := detector.monitor(), rows[:21], 1)
    monitor.save(tmp_path / "state.npz")
    found = pd.concat([first, in_pieces(detector.monitor(tmp_path / "state.npz"), rows[21:], 37)])
    assert_as_one_call(found, detector, rows)


@pytest.mark.slow
def test_the_state_does_not_grow_with_the_rows(detector, tmp_path):
    monitor, sizes = detector.monitor(), []
    for year in (2025, 2026):
        times = pd.date_range(str(year), periods=30_000, freq="min")
        monitor.update(pd.DataFrame(np.random.default_rng(year).normal(size=(30_000, 4)), times, TEST.columns))
        monitor.save(tmp_path / "state.npz")
        sizes.append((tmp_path / "state.npz").stat().st_size)
    assert sizes[0] == sizes[1] < 2e6
