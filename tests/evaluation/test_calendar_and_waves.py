"""Scores that only tell the time of day, the weekday or the phase of a cycle do not beat chance."""

import numpy as np
import pandas as pd
import pytest
import torch
from pretended_gpu import pretended_gpu

from tsadlab.evaluation import VUS, EvaluationError, judge
from tsadlab.evaluation.core.scored_series import scored_series
from tsadlab.evaluation.core.segments import Segments
from tsadlab.evaluation.verdict import ModelScores, judge_models
from tsadlab.evaluation.verdict.same_time import DAY, WEEK, Timeline, same_time_sources
from tsadlab.evaluation.verdict.waves import even_spacing, periods_to_try

QUICK = {"protocols": [VUS(4)], "draws": 99, "shifts": 39, "detail": "finding"}
RANDOM = np.random.default_rng(0)
# Twelve recordings of two days that start at any hour, each with two anomalies between 10:00 and 12:00.
STARTS = pd.date_range("2024-01-01", periods=12, freq="10D") + pd.to_timedelta(RANDOM.integers(24, size=12), "h")
TIMES = pd.DatetimeIndex(np.concatenate([pd.date_range(start, periods=144, freq="20min") for start in STARTS]))
JOINS = list(range(144, len(TIMES), 144))
IN_HOURS = (TIMES.hour >= 10) & (TIMES.hour < 12)
LABELS = IN_HOURS & (TIMES.hour - 10 == RANDOM.integers(2, size=400)[TIMES.day_of_year])
NOISE = RANDOM.normal(size=len(TIMES))
STEP = np.arange(2000)


def lost_to(verdict):
    return [name for name, row in verdict["against"].items() if not row["beaten"]]


def test_the_hour_is_blind_wherever_the_times_come_from():
    scores = IN_HOURS + 0.01 * NOISE
    given = judge(scores, LABELS, joins=JOINS, times=TIMES, **QUICK)
    assert lost_to(given) == ["moved_by_days"] and "only tells the time of day" in given["sentence"]
    for times in (TIMES.to_numpy(), TIMES.astype(str).tolist(), pd.Series(TIMES.tz_localize("Asia/Tokyo"))):
        assert judge(scores, LABELS, joins=JOINS, times=times, **QUICK) == given
    assert judge(pd.Series(scores, TIMES), LABELS, joins=JOINS, **QUICK) == given


def test_a_real_detector_with_a_daily_rhythm_passes_on_anomalies_in_office_hours():
    scores = NOISE + 3 * LABELS + np.cos(2 * np.pi * (TIMES.hour - 11) / 24).to_numpy()
    verdict = judge(scores, LABELS, joins=JOINS, times=TIMES, period=72, **QUICK)
    assert verdict["finding"] == "beats_chance" and verdict["has_times"]
    assert {"moved_by_days", "moved_by_weeks", "moved_by_period"} <= verdict["against"].keys()


@pytest.mark.slow
def test_scores_on_a_gpu_get_the_same_verdict():
    scores, settings = NOISE + 3 * LABELS + 2 * IN_HOURS, {"joins": JOINS, "times": TIMES, "period": 72, **QUICK}
    with pretended_gpu():
        found = judge(torch.tensor(scores).cuda(), LABELS, **settings)
    assert found == judge(scores, LABELS, **settings) and "moved_by_period" in found["against"]


def test_models_of_one_day_each_take_their_scores_from_one_another():
    days = np.split(np.arange(8 * 72), 8)
    models = [ModelScores(IN_HOURS[x], LABELS[x], (), [VUS(4)], times=TIMES[x]) for x in days if LABELS[x].any()]
    row = judge_models(models, draws=99, shifts=19, detail="lead")["against"]["moved_by_days"]
    assert abs(row["difference"]) < 1e-9 and not row["beaten"]


@pytest.mark.parametrize("cycle", [DAY, WEEK])
@pytest.mark.parametrize("uneven", [False, True])
def test_a_source_is_a_normal_step_at_the_same_time(cycle, uneven):
    minutes = (np.random.default_rng(0).exponential(30, 2000) if uneven else np.full(2000, 30)).cumsum()
    times, labels = pd.Timestamp("1969-12-20") + pd.to_timedelta(minutes, "min"), STEP % 170 < 9
    line = Timeline.of([Segments(torch.tensor(labels), [900])], [times.to_numpy("datetime64[us]")])
    sources = same_time_sources(line, cycle, 10, 2)
    assert len(sources) == 2 and (sources[0] != sources[1]).mean() > 0.5
    for source in sources:
        cycles = (minutes[source] - minutes) * 60e6 / cycle
        assert np.abs(cycles - cycles.round()).max() * cycle <= 3600e6 * uneven + 1 and np.abs(cycles).min() > 0.9
        assert (
            labels[source].mean() < 0.005
            and ((times.day_of_week >= 5) == (times.day_of_week >= 5)[source]).mean() > 0.98
        )


def test_recordings_of_a_few_hours_find_the_same_time_in_one_another():
    starts = 9 * 144 * np.arange(80) + np.random.default_rng(0).integers(144, size=80)
    times = np.datetime64("2024-01-01", "us") + (starts[:, None] + np.arange(36)).ravel().astype("m8[10m]")
    line = Timeline.of([Segments(torch.arange(len(times)) == 0, range(0, len(times), 36))], [times])
    for cycle in (DAY, WEEK):
        (source,) = same_time_sources(line, cycle, 10, 1)
        assert ((line.time[source] - line.time) % cycle == 0).mean() > 0.85


@pytest.mark.parametrize("step", ["1s", "30D", "0s"])
def test_times_that_never_come_round_change_nothing(step):
    scores, times = NOISE + 3 * LABELS, pd.Timestamp("1900-01-01") + np.arange(len(TIMES)) * pd.Timedelta(step)
    assert judge(scores, LABELS, times=times, **QUICK) == judge(scores, LABELS, **QUICK) | {"has_times": True}


def test_a_wave_is_blind_on_anomalies_in_each_of_its_cycles():
    phase = STEP / 73.4 % 1
    verdict = judge(np.cos(2 * np.pi * (phase - 0.04)), phase < 0.08, **QUICK | {"shifts": 199})
    assert lost_to(verdict) == ["moved_by_period"]


def test_pulses_on_evenly_spaced_anomalies_are_blind_only_at_the_period_of_the_data():
    labels = STEP % 100 < 5
    scores = labels + 0.1 * np.random.default_rng(0).normal(size=len(STEP))
    assert judge(scores, labels, **QUICK)["finding"] == "beats_chance"
    assert lost_to(judge(scores, labels, period=100, **QUICK)) == ["moved_by_period"]


def test_the_period_of_the_scores_is_found_between_steps_and_never_in_a_drift():
    random, labels = np.random.default_rng(0), np.isin(STEP, [100, 400, 1300])
    wave = scored_series(np.sin(2 * np.pi * STEP / 41.3) + random.normal(size=len(STEP)), labels, None, ())
    assert periods_to_try(wave, 41) == (pytest.approx(41.3, abs=0.05), None)
    assert periods_to_try(wave, 60) == (None, pytest.approx(41.3, abs=0.05))
    both = scored_series(wave.scores.numpy() + 0.4 * np.sin(2 * np.pi * STEP / 60), labels, None, ())
    assert periods_to_try(both, 60) == (60, pytest.approx(41.3, abs=0.05))
    walks = [scored_series(random.normal(size=len(STEP)).cumsum(), labels, None, ()) for _ in range(20)]
    assert sum(periods_to_try(walk, None) != (None, None) for walk in walks) <= 3


def test_even_spacing_is_named_where_a_lagging_detector_fails():
    labels = STEP % 200 // 20 == 5
    verdict = judge(np.random.default_rng(0).normal(size=len(STEP)) + 4 * np.roll(labels, 10), labels, detail="finding")
    assert verdict["finding"] == "no_evidence" and "evenly spaced, about 200 steps apart" in verdict["sentence"]
    assert even_spacing([Segments(torch.tensor(np.isin(STEP, [10, 90, 400, 520, 1100, 1900])))]) is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"times": TIMES[1:]}, "1,728 scores but 1,727 times"),
        ({"times": np.arange(len(TIMES))}, "times must be a date and time"),
        ({"times": ["noon"] * len(TIMES)}, "times must be a date and time"),
        ({"times": TIMES.where(np.arange(len(TIMES)) != 7)}, "step 7 has no time"),
        ({"period": 0}, "period must be a number of steps"),
    ],
)
def test_bad_times_and_periods_are_explained(settings, message):
    with pytest.raises(EvaluationError, match=message):
        judge(NOISE, LABELS, **settings)
