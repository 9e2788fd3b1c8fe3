"""The thinned search against a loop over its thresholds."""

import numpy as np
import pytest
import torch

from tsadlab.evaluation import PA, PAK, PAdf, PointWise, evaluate
from tsadlab.pipeline.experiments.papers.thinned_search import searched_f1, untied

ADJUSTED = [PA(), PAK(20), PAdf(0.9)]


@pytest.mark.parametrize(
    ("dataset", "lift", "step"),
    [("own", 0, 200), ("own", 4, 200), ("own", 9, 20), ("ucr/DISTORTEDGP711MarkerLFM5z3", 9, 10), ("msl", 0, 1000)],
)
def test_it_tries_the_first_threshold_of_each_whole_group(dataset, lift, step):
    labels = np.arange(2000) % 1000 >= 980
    scores = (np.random.default_rng(0).normal(size=2000) + lift * labels).round(3)
    candidates = sorted({score for score in scores if score >= scores[labels].min()})
    tried = [evaluate(scores, labels, ADJUSTED, candidates[step * group]) for group in range(len(candidates) // step)]
    expected = {f"thinned/{x.prefix}/f1": max(each[f"{x.prefix}/f1"] for each in tried) for x in ADJUSTED}
    expected["thinned/pointwise/f1"] = evaluate(scores, labels, [PointWise()])["pointwise/f1"]
    assert searched_f1(dataset, scores, labels, [PointWise(), *ADJUSTED]) == pytest.approx(expected)


def test_constant_scores_raise_no_alarm():
    assert searched_f1("own", np.ones(50), np.arange(50) < 5, [PA()]) == {"thinned/pa/f1": 0}


def test_untied_draws_are_all_distinct_and_keep_their_order():
    draws = torch.rand(50_000, generator=torch.Generator().manual_seed(0)).numpy()
    assert len(np.unique(draws)) < len(np.unique(untied(draws))) == len(draws)
    assert (np.diff(draws[untied(draws).argsort()]) >= 0).all()
