"""Batches of shifts and of random draws give what evaluating each alone gives."""

from dataclasses import dataclass

import numpy as np
import pytest

from tsadlab.evaluation import PA, PAK, PAdf, PAKArea, PointWise, evaluate
from tsadlab.evaluation.core import memory
from tsadlab.evaluation.core.scored_series import scored_series
from tsadlab.evaluation.verdict import ModelScores, random_figures
from tsadlab.evaluation.verdict.chance import shifted_headlines

PROTOCOLS = [PointWise(beta=2), PA(), PAK(30), PAKArea(), PAdf(0.7), PAdf(precision="adjusted")]
JOINS = [40]


def case(seed):
    random = np.random.default_rng(seed)
    return random, np.repeat(random.random(25) < 0.3, 4) | (np.arange(100) // 4 == 9)


@pytest.mark.parametrize("threshold", [None, 3, 99])
@pytest.mark.parametrize("seed", range(3))
def test_shifts(seed, threshold, monkeypatch):
    monkeypatch.setattr(memory, "CPU_BLOCK", 150)
    random, labels = case(seed)
    scores, offsets = random.integers(6, size=100), random.integers([40, 60], size=(9, 2))
    found = shifted_headlines(scored_series(scores, labels, threshold, JOINS), PROTOCOLS, offsets)
    for index, (first, second) in enumerate(offsets):
        moved = np.r_[np.roll(scores[:40], first), np.roll(scores[40:], second)]
        alone = evaluate(moved, labels, PROTOCOLS, threshold, joins=JOINS)
        assert [values[index] for values in found.values()] == pytest.approx([alone[key] for key in found])


def test_random_draws():
    random, labels = case(0)
    rows = random.integers(20, size=(12, 100)) / 20
    model = ModelScores(rows[0], labels, JOINS, PROTOCOLS, baselines={"random": rows})
    found = random_figures([model], threshold=0.8, standard_error=0, max_draws=12)
    for means, threshold in ((found.best, None), (found.at_threshold, 0.8)):
        alone = [evaluate(row, labels, PROTOCOLS, threshold, joins=JOINS) for row in rows]
        assert len(means) == 16
        assert means == pytest.approx({key: np.mean([each[key] for each in alone]) for key in means})


@pytest.mark.parametrize("threshold", [None, 0.5])
def test_a_subclass_that_measures_in_its_own_way_is_neither_batched_nor_bypassed(threshold):
    @dataclass(frozen=True)
    class Halved(PA):
        def measure(self, ranking):
            return {"f1": super().measure(ranking)["f1"] / 2}

        def measure_alarms(self, alarms):
            return {"f1": super().measure_alarms(alarms)["f1"] / 2}

    random, labels = case(0)
    scores = random.random(100)
    halved, whole = (evaluate(scores, labels, [kind()], threshold, chance=True) for kind in (Halved, PA))
    for key in ("pa/f1", "pa/f1_chance_mean"):
        assert halved[key] == pytest.approx(whole[key] / 2)
