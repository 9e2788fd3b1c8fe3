"""`judge` against the plain verdict of plain_verdict.py, which must also notice faults that are planted in `judge`."""

from functools import cache
from typing import NamedTuple

import numpy as np
import plain_verdict
import pytest
from plain_blind_scores import Data, segments, steps_by
from scipy.signal import lfilter

from tsadlab.evaluation import VUS, PAdf, evaluate
from tsadlab.evaluation.core.scored_series import scored_series
from tsadlab.evaluation.verdict import ModelScores, blind, finding, intervals, judge_models, shifts
from tsadlab.evaluation.verdict.resampling import resampler
from tsadlab.evaluation.verdict.waves import periods_to_try
from tsadlab.pipeline.settings.config import dotted

DRAWS, SHIFTS, SEED = 39, 39, 1
MONDAY = np.datetime64("2024-01-01T00")


def padf_f1(scores, labels, recording):
    """F1 at the best threshold, where a segment earns its length times 0.9 to the power of its first alarm's delay."""
    thresholds, credit = scores[labels][:, None], 0
    for start, end in segments(labels, recording):
        alarms = scores[start:end] >= thresholds
        credit += alarms.any(1) * (end - start) * 0.9 ** alarms.argmax(1)
    false_alarms = (scores[~labels] >= thresholds).sum(1)
    return (2 * credit / (credit + false_alarms + labels.sum())).max()


class Case(NamedTuple):
    """Recordings of `lengths` with so many `anomalies` each, shared out among `models`.

    The scores are slow noise, raised by `lift` on the anomalies and by `trend` over a recording. A baseline has the
    lifts of its seeds. With a `cycle` the scores also have a wave, and with `has_times` a step is an hour.
    """

    finding: str
    lengths: tuple[int, ...]
    anomalies: int
    lift: float
    baselines: tuple[tuple[float, ...], ...] = ()
    models: int = 1
    trend: float = 0
    cycle: float | None = None
    has_times: bool = False


CASES = {
    "one recording": Case("beats_baselines", (500,), 12, 5, baselines=((0.5,), (0, 1))),
    "a baseline as good": Case("beats_chance", (130, 170, 130), 3, 5, baselines=((5,), (0,))),
    "a clock": Case("no_evidence", (60, 75, 60, 90, 80, 70), 1, 0, trend=5),
    "recordings as units": Case("beats_baselines", (50, 60, 70) * 4, 1, 6, baselines=((0,),)),
    "times": Case("beats_chance", (260, 230), 6, 5, has_times=True),
    "a wave": Case("no_evidence", (480,), 8, 0.5, cycle=20.3),
    "three models": Case("beats_baselines", (90, 120, 90, 150, 100, 90), 2, 5, baselines=((0,),), models=3),
    "models as units": Case("beats_baselines", (70, 85) * 5, 1, 6, baselines=((0,),), models=10),
    "four anomalies": Case("untested", (200,), 4, 5),
}


@cache
def inputs(name):
    case, random = CASES[name], np.random.default_rng(0)
    recording = np.repeat(np.arange(len(case.lengths)), case.lengths)
    step = np.concatenate([np.arange(length) for length in case.lengths])
    labels = np.zeros(len(step), bool)
    for steps in steps_by(recording):
        for slot in np.array_split(steps[len(steps) // 2 :] if case.trend else steps, case.anomalies):
            size = random.integers(2, 7)
            labels[slot[random.integers(len(slot) - size) :][:size]] = True

    def detector(lift):
        return lfilter([0.6], [1, -0.8], random.normal(size=len(step))) + lift * labels

    scores = detector(case.lift) + case.trend * step / np.array(case.lengths)[recording]
    period = None
    if case.cycle:
        scores += 3 * np.cos(2 * np.pi * step / case.cycle)
        # The one thing that the plain verdict is told: where the spectrum peaks.
        period = periods_to_try(scored_series(scores, labels, None, []), None)[1]
        assert period == pytest.approx(case.cycle, rel=0.01)
    hours = 17 + 1003 * recording + step if case.has_times else None
    data = Data(labels, recording, recording * case.models // len(case.lengths), hours, period)
    return scores, data, {f"baseline_{i}": list(map(detector, lifts)) for i, lifts in enumerate(case.baselines)}


def fast(name, protocol=None):
    scores, data, baselines = inputs(name)
    models = [
        ModelScores(
            scores[own],
            data.labels[own],
            np.flatnonzero(np.diff(data.recording[own])) + 1,
            [protocol or PAdf()],
            baselines={key: [row[own] for row in seeds] for key, seeds in baselines.items()},
            times=None if data.hours is None else MONDAY + data.hours[own],
        )
        for own in steps_by(data.model)
    ]
    return judge_models(models, seed=SEED, draws=DRAWS, shifts=SHIFTS, detail="lead")


@cache
def plain(name, metric=padf_f1):
    return plain_verdict.verdict(*inputs(name), metric, SEED, DRAWS, SHIFTS)


def disagreements(found, expected, tolerance=1e-6):
    assert found["against"].keys() == expected.get("against", {}).keys()
    found, expected = dotted(found), dotted(expected)
    return {key: (found[key], x) for key, x in expected.items() if found[key] != pytest.approx(x, abs=tolerance)}


@pytest.mark.parametrize("name", CASES)
def test_findings_differences_intervals_and_p_values_agree(name):
    assert disagreements(fast(name), plain(name)) == {}
    assert plain(name)["finding"] == CASES[name].finding


def test_the_cases_meet_every_kind_of_blind_scores():
    met = {baseline for name in CASES for baseline in plain(name).get("against", {})}
    assert met >= {"shifts", "random", *blind.CLOCKS, *blind.REARRANGED}


def each_recording_alone(truth, count, seed):
    lengths = np.diff(truth.edges)
    return np.random.default_rng(seed).integers(lengths, size=(count, len(lengths)))


@pytest.mark.parametrize(
    ("module", "name", "fault", "case", "shows_in"),
    [
        (intervals, "MARGIN", 1.1, "one recording", "against.baseline_0.p_value"),
        (resampler, "dependence", lambda series, _: series.scores.new_ones(1), "a wave", "high"),
        (resampler, "_effective_units", lambda _: 12.0, "recordings as units", "against.baseline_0.low"),
        (shifts, "shift_offsets", each_recording_alone, "a baseline as good", "against.shifts.difference"),
        (finding, "LEAST_LOSS", 2, "times", "finding"),
        (finding, "REARRANGED", (), "one recording", "against.moved_nearby.low"),
        (blind, "COPIES_IN_PHASE", 3, "times", "against.moved_by_weeks.value"),
    ],
)
def test_a_planted_fault_is_noticed(monkeypatch, module, name, fault, case, shows_in):
    monkeypatch.setattr(module, name, fault)
    assert shows_in in disagreements(fast(case), plain(case))


def vus_pr(scores, labels, recording):
    return evaluate(scores, labels, [VUS(6)], joins=np.flatnonzero(np.diff(recording)) + 1)["vus/pr"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["one recording", "a baseline as good", "a clock", "recordings as units"])
def test_vus_on_its_coarser_grid_agrees_closely(name):
    """The plain verdict evaluates every draw and shift exactly. test_against_brute_force.py checks VUS itself."""
    found = disagreements(fast(name, VUS(6)), plain(name, vus_pr), tolerance=0.02)
    # An interval that ends this close to 0 can fall on either side of it.
    assert [key for key in found if not key.endswith(("p_value", "beaten"))] == []
