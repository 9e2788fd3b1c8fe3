"""The metrics of a draw, made from counts by block, against the series that the draw stands for."""

from itertools import pairwise

import brute_force
import numpy as np
import pytest
import torch
from scipy.signal import lfilter

from tsadlab import evaluation as ev
from tsadlab.evaluation.core.scored_series import scored_series
from tsadlab.evaluation.protocols.sets import SETS
from tsadlab.evaluation.verdict import ModelScores
from tsadlab.evaluation.verdict.inputs import Problem
from tsadlab.evaluation.verdict.resampling import weighted_volume
from tsadlab.evaluation.verdict.resampling.blocks import recording_blocks, time_blocks
from tsadlab.evaluation.verdict.resampling.draws import drawn_metrics, literal_metrics
from tsadlab.evaluation.verdict.shifts import shifted_means

PROTOCOLS = [
    # The others choose their thresholds or their radius from the whole series, which a draw keeps.
    *(protocol for protocol in SETS["all"] if not isinstance(protocol, ev.RangeAUC | ev.PATE | ev.BalancedPA)),
    ev.PATE(2, 3, thresholds=None),
    ev.BalancedPA(2),
    ev.UCRAccuracy(1, name="ucr_1"),
    ev.NormalisedAffiliation(0.7, name="unbiased"),
    ev.PAdf(0.7, "adjusted", beta=2),
    ev.PAdfArea(0.5, "adjusted"),
    ev.TaPR(delta=3, name="tapr_zone"),
    ev.ETaPR(0.4, 0.5, 0.5, name="etapr_zone"),
    ev.Delay(ev.NAB(), name="delay_nab"),
    ev.VUS(3, None),
    ev.VUS(2, None, formula="paper", name="vus_paper"),
    ev.RangeAUC(9, None),
]


def recordings(seed, empty=0):
    """Pairs of scores and labels, with ties and with segments at the edges. The first `empty` have no anomaly."""
    rng, parts = np.random.default_rng(seed), []
    for index in range(6):
        labels = np.repeat(rng.random(6) < 0.3, rng.integers(1, 6, 6))
        labels[rng.integers(len(labels))] = True
        labels &= index >= empty
        parts.append((rng.integers(0, 12, len(labels)) + 3.0 * labels, labels))
    return parts


def joined(parts):
    scores, labels = map(np.concatenate, zip(*parts, strict=True))
    return scores, labels, np.cumsum([len(part[0]) for part in parts]).tolist()


def weights_for(blocks, seed, draws):
    drawn = np.random.default_rng(seed).multinomial(blocks.size, np.full(blocks.size, 1 / blocks.size), draws)
    return torch.tensor(np.r_[np.ones((1, blocks.size)), drawn])


def resampled(parts, copies):
    return joined([part for part, count in zip(parts, copies, strict=True) for _ in range(int(count))])


@pytest.mark.parametrize("threshold", [None, 9])
@pytest.mark.parametrize("seed", range(3))
def test_a_draw_has_the_metrics_of_its_recordings_laid_end_to_end(seed, threshold):
    parts = recordings(seed, empty=seed)
    # Affiliation gives a recording without a segment to a neighbour, and a draw changes the neighbours.
    protocols = [protocol for protocol in PROTOCOLS if not (seed and isinstance(protocol, ev.Affiliation))]
    scores, labels, joins = joined(parts)
    series = scored_series(scores, labels, threshold, joins)
    blocks = recording_blocks(series.truth)
    weights = weights_for(blocks, seed, 3)
    for metrics in (path(series, protocols, blocks, weights) for path in (drawn_metrics, literal_metrics)):
        for row, copies in enumerate(weights):
            scores, labels, joins = resampled(parts, copies)
            expected = ev.evaluate(scores, labels, protocols, threshold, joins=joins)
            found = {key: float(values[row]) for key, values in metrics.items()}
            assert found == pytest.approx({key: expected[key] for key in found}, abs=1e-9, nan_ok=True)


def test_a_draw_of_blocks_of_time_has_the_best_threshold_that_brute_force_finds():
    scores, labels, _ = joined(recordings(5))
    series = scored_series(scores, labels, None, [])
    blocks = time_blocks(series.truth)
    parts = [(scores[low:high], labels[low:high]) for low, high in pairwise(blocks.cuts)]
    weights = weights_for(blocks, 0, 4)
    metrics = drawn_metrics(series, [ev.PAdf(), ev.PAK(40), ev.EventF1()], blocks, weights)
    plain = {
        "padf_0.9/f1": lambda *given: brute_force.adjusted(*given, decay=lambda delay: 0.9**delay),
        "pak_40/f1": lambda *given: brute_force.adjusted(*given, k=40),
        "event/f1": brute_force.event,
    }
    for row, copies in enumerate(weights):
        scores, labels, joins = resampled(parts, copies)
        for key, measure in plain.items():
            best = max(measure((scores >= cut).tolist(), labels.tolist(), joins[:-1])["f1"] for cut in set(scores))
            assert float(metrics[key][row]) == pytest.approx(best)


def test_the_coarser_grids_of_a_long_series_stay_close_to_the_literal_draws():
    rng = np.random.default_rng(0)
    labels = np.concatenate([np.r_[np.zeros(300), np.ones(size), np.zeros(200)] for size in rng.integers(5, 150, 12)])
    scores = lfilter([0.44], [1, -0.9], rng.normal(size=len(labels))) + 1.5 * labels
    series = scored_series(scores, labels, None, [])
    blocks, protocols = time_blocks(series.truth), [*SETS["default"], ev.PAdfArea(), ev.EventF1(), ev.ETaPR()]
    weights = weights_for(blocks, 0, 12)
    fast, literal = (path(series, protocols, blocks, weights) for path in (drawn_metrics, literal_metrics))
    for key, values in literal.items():
        assert float(fast[key][0]) == pytest.approx(float(values[0]), abs=1e-12)
        assert (fast[key] - values).square().mean().sqrt() < 0.15 * values.std(), key


@pytest.mark.parametrize("seed", range(30))
def test_blocks_cover_the_series_and_cut_at_every_join_and_in_no_segment(seed):
    rng = np.random.default_rng(seed)
    runs = rng.choice([2, 8, 60, 900])
    labels = np.repeat(rng.random(runs) < 0.4, 1 + rng.geometric(rng.choice([0.01, 0.9]), runs))
    labels[rng.integers(len(labels))] = True
    joins = rng.integers(len(labels), size=rng.choice([0, 3])).tolist()
    cuts = time_blocks(scored_series(labels, labels, None, joins).truth).cuts
    assert {0, len(labels), *joins} <= set(cuts) and cuts[-1] == len(labels)
    assert not any(labels[cut - 1] and labels[cut] for cut in set(cuts[1:-1]) - set(joins))


@pytest.mark.parametrize("threshold", [None, 9, 99])
@pytest.mark.parametrize(
    "protocol", [ev.VUS(weighted_volume.WIDTHS - 1), ev.PAdf(0.5, "adjusted", beta=2), ev.PAK(40), ev.EventF1()]
)
def test_the_shifts_have_the_metrics_of_the_rolled_recordings(protocol, threshold):
    parts = [(scores[: 7 + i], np.roll(np.arange(7 + i) < 3, 5 * i)) for i, (scores, _) in enumerate(recordings(0)[:2])]
    scores, labels, joins = joined(parts)
    problem = Problem([ModelScores(scores, labels, joins, [protocol], threshold)])
    primary = problem.primary(None)
    found = np.concatenate(list(shifted_means(problem, primary, 600, 0, 250)))
    rolled = [np.r_[np.roll(scores[:7], a), np.roll(scores[7:], b)] for a in range(7) for b in range(8)]
    expected = [result[primary.key] for result in ev.evaluate_stack(rolled, labels, [protocol], threshold, joins=joins)]
    assert found[0] == pytest.approx(expected[0])
    assert set(found.round(9)) == set(np.round(expected, 9))
