"""A small seeded version of benchmarks/verdict.py, on invented labels."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(BENCHMARKS)
    bench = SimpleNamespace(**runpy.run_path(str(BENCHMARKS / "verdict.py")))
KINDS, PRIMARY = bench.KINDS | bench.CUNNING, list(bench.PRIMARY.values())


# Each pair is one on which the scores have a good metric, and which some one guard must catch.
@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("slow noise", "5 segments"),
        ("random walk", "12 at the end"),
        ("rising clock", "20 recordings, end"),
        ("constant for each recording", "20 recordings, end"),
        ("bump plus anomaly share", "20 recordings, middle"),
        ("bump at a step", "12 in the middle"),
        ("pulse at round steps", "round starts"),
    ],
)
def test_scores_that_know_nothing_get_no_evidence(kind, labels):
    assert sum(bench.passes(KINDS[kind], bench.AWKWARD[labels], measure, 3) for measure in PRIMARY) <= 1


@pytest.mark.parametrize("labels", ["12 at the end", "20 recordings, middle"])
def test_a_good_detector_beats_chance(labels):
    ((_, counts),) = bench.power(bench.AWKWARD[labels], 2)
    assert [count for count, _ in counts] == [2, 2]


def test_equal_detectors_are_rarely_told_apart_and_unequal_ones_mostly():
    equal, missed, unequal = (counts for _, counts in bench.told_apart(bench.AWKWARD["20 recordings, middle"], 15))
    assert all(count <= 2 for count, _ in equal + missed) and all(count >= 12 for count, _ in unequal)


@pytest.mark.slow
@pytest.mark.parametrize("labels", bench.AWKWARD)
def test_no_kind_of_blind_scores_passes_too_often(labels):
    counts = [count for _, cell in bench.fooled(KINDS, bench.AWKWARD[labels], 10) for count, _ in cell]
    assert not any(bench.too_many(count, 10) for count in counts) and sum(counts) <= 0.05 * 10 * len(counts)


@pytest.mark.slow
@pytest.mark.parametrize("labels", bench.AWKWARD)
def test_the_intervals_hold(labels):
    assert not any(missed for _, cell in bench.told_apart(bench.AWKWARD[labels], 100) for _, missed in cell)
