"""Every protocol, threshold rule and the verdict give on a pretended GPU what they give on the CPU."""

import numpy as np
import pytest
import torch
from commands import config
from hydra.utils import instantiate
from pretended_gpu import pretended_gpu
from torch.utils._pytree import tree_leaves

from tsadlab import evaluation
from tsadlab.evaluation import Chance, compare, curves, evaluate, evaluate_stack, judge, segment_table
from tsadlab.evaluation.core.protocol import Protocol

pytestmark = pytest.mark.slow

LABELS = np.isin(np.arange(1200) // 8, [7, 19, 26, 41, 55, 63, 80, 92, 111, 118, 131, 144])
SCORES, OTHER = (
    np.random.default_rng(seed).random(1200).round(2).astype("f") + LABELS / np.float32(2 + seed) for seed in (0, 1)
)
JOINS = [600]
KINDS = [x for x in map(vars(evaluation).get, evaluation.__all__) if isinstance(x, type) and issubclass(x, Protocol)]


def agree(function, kind="cuda"):
    """Call `function(scores, other)` on both devices. The labels stay an array, as a user's often do."""
    expected = function(torch.tensor(SCORES), torch.tensor(OTHER))
    with pretended_gpu(kind) as gpu:
        found = function(torch.tensor(SCORES, device=kind), torch.tensor(OTHER, device=kind))
        found = [each.cpu() if isinstance(each, torch.Tensor) else each for each in tree_leaves(found)]
    assert gpu.calls >= 2
    for one, other in zip(found, tree_leaves(expected), strict=True):
        one, other = (each.numpy() if isinstance(each, torch.Tensor) else each for each in (one, other))
        assert one == pytest.approx(other, nan_ok=True)


@pytest.fixture(scope="module")
def protocols():
    nodes = config("evaluate", "protocols=all").protocols.values()
    found = [instantiate(node, **({"window": 10} if node.get("window") == "auto" else {})) for node in nodes]
    assert set(KINDS) <= set(map(type, found))
    return found


@pytest.mark.parametrize("threshold", [None, 0.9, 99])
@pytest.mark.parametrize("kind", ["cuda", "mps"])
def test_every_protocol_with_its_shifts(protocols, kind, threshold):
    agree(lambda x, _: evaluate(x, LABELS, protocols, threshold, joins=JOINS, chance=Chance(shifts=3)), kind)


def test_stacks_curves_segments_and_whole_scores(protocols):
    agree(lambda *both: evaluate_stack(torch.stack(both), LABELS, protocols, joins=JOINS))
    agree(lambda x, _: curves(x, LABELS, protocols, joins=JOINS))
    agree(lambda x, _: segment_table(x, LABELS, joins=JOINS))
    agree(lambda x, _: evaluate((100 * x).long(), torch.tensor(LABELS, device=x.device), protocols, 90))


@pytest.mark.parametrize("kind", ["cuda", "mps"])
def test_threshold_rules_and_the_period(kind):
    rules = [evaluation.Maximum(), evaluation.Quantile(), evaluation.PeaksOverThreshold()]
    agree(lambda x, _: [rule(x) for rule in rules], kind)
    agree(lambda x, _: [evaluation.DynamicThreshold().alarms(x), evaluation.estimate_period(x)], kind)


@pytest.mark.parametrize("threshold", [None, 0.9])
def test_comparing_under_every_protocol(protocols, threshold):
    agree(lambda x, y: compare(x, y, LABELS, protocols, threshold, joins=JOINS, draws=39))


@pytest.mark.parametrize("kind", ["cuda", "mps"])
def test_the_verdict_with_baselines_on_either_device(kind):
    agree(lambda x, y: judge(x, LABELS, {"there": y, "here": OTHER[::-1]}, joins=JOINS, draws=39), kind)


@pytest.mark.parametrize("kind", ["cuda", "mps"])
def test_the_verdict_against_the_calendar_and_waves(kind):
    times = np.datetime64("2024-01-01T00") + np.arange(len(LABELS))

    def verdict(scores, _):
        found = judge(scores, LABELS, joins=JOINS, draws=39, times=times, period=50)
        assert found["against"].keys() > judge(scores, LABELS, joins=JOINS, draws=39)["against"].keys()
        return found

    agree(verdict, kind)
