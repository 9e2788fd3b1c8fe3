"""What every threshold rule keeps to. The rules are found through conf/, so a new one is tested unasked."""

import io
from itertools import pairwise

import numpy as np
import pytest
from hydra.utils import instantiate
from omegaconf import OmegaConf

from tsadlab.evaluation import EvaluationError, Quantile, SingleThreshold, ThresholdRule
from tsadlab.evaluation.alarms.rule import as_rule, find_alarms, single_threshold
from tsadlab.pipeline.settings import CONF
from tsadlab.pipeline.settings.evaluation import stored_threshold_rule

FILES = {f"{x.parent.name}={x.stem}": x for group in ("threshold", "calibrator") for x in (CONF / group).glob("*.yaml")}
# What has no default, and windows that the scores below fill several times.
SETTINGS = {"value": 3.0, "window": 140, "buffer": 2, "gap": None}
RANDOM = np.random.default_rng(0)
VALIDATION = RANDOM.normal(size=1000)
# The level drifts, so that a rule which lost what it had learned would answer otherwise.
SCORES = RANDOM.normal(size=900) + np.linspace(0, 2, 900)
PEAKS = [150, 400, 850]
SCORES[PEAKS] += 30
TIMES = 1.7e9 + 60.0 * np.arange(len(SCORES))


def node_of(name):
    node = OmegaConf.to_container(OmegaConf.load(FILES[name]))
    return node | {key: value for key, value in SETTINGS.items() if key in node}


@pytest.fixture(params=sorted(FILES))
def rule(request):
    return instantiate(node_of(request.param))


def saved_and_resumed(rule, state):
    file = io.BytesIO()
    np.savez(file, **state.get_state())
    file.seek(0)
    resumed = rule.start(VALIDATION)
    resumed.set_state(dict(np.load(file, allow_pickle=False)))
    return resumed


@pytest.mark.parametrize("cuts", [range(380, 440), [0, 1, 7, 150, 151, 151, 777, 900]], ids=["single", "uneven"])
def test_pieces_with_a_save_and_a_resume_between_them_equal_one_call(rule, cuts):
    whole, _ = rule.advance(SCORES, rule.start(VALIDATION), TIMES)
    edges = [0, *cuts, len(SCORES)]
    state, pieces = rule.start(VALIDATION), []
    for first, stop in pairwise(sorted(set(edges)) if rule.looks_ahead else edges):
        found, state = rule.advance(SCORES[first:stop], state, TIMES[first:stop])
        state = saved_and_resumed(rule, state)
        pieces.append(found)
    # So the declaration is held to in both directions.
    assert np.array_equal(np.concatenate(pieces), whole) != rule.looks_ahead


def test_a_rule_finds_plain_peaks_and_little_else_and_learns_only_in_its_state(rule):
    assert isinstance(rule, ThresholdRule) and as_rule(rule) is rule
    scores, validation = SCORES[:500].copy(), VALIDATION.copy()
    found, _ = rule.advance(scores, rule.start(validation))
    assert found.shape == scores.shape and found.min() >= 0 and found.max() <= 1
    assert (found[PEAKS[:2]] == 1).all() and (found == 1).mean() < 0.1
    assert np.array_equal(rule.advance(scores, rule.start(validation))[0], found)
    assert np.array_equal(scores, SCORES[:500]) and np.array_equal(validation, VALIDATION)


def test_a_rule_is_what_it_declares(rule):
    if not rule.needs_validation:
        assert find_alarms(rule, SCORES, None)[PEAKS].all()
    if isinstance(rule, SingleThreshold):
        assert np.array_equal(find_alarms(rule, SCORES, VALIDATION), rule(VALIDATION) < SCORES)
    if not rule.looks_ahead:
        found, _ = rule.advance(np.array([np.nan, np.inf, 0.0]), rule.start(VALIDATION))
        assert (found == 1).tolist() == [False, True, False]


@pytest.mark.parametrize("name", sorted(name for name in FILES if name.startswith("threshold=")))
def test_a_stored_config_gives_the_rule_again(name):
    assert stored_threshold_rule(node_of(name)) == instantiate(node_of(name))


def test_a_function_and_a_subclass_of_a_released_rule_get_both_methods():
    class Doubled(Quantile):
        def __call__(self, validation_scores):
            return 2 * super().__call__(validation_scores)

    for rule in (Doubled(1.0), as_rule(lambda scores: 2 * max(scores))):
        assert single_threshold(rule, [1.0, 2.0]) == 4
        assert rule.advance([4.0, 4.5], rule.start([1.0, 2.0]))[0].tolist() == [False, True]


def test_a_threshold_is_not_rounded_to_the_scores_precision():
    assert find_alarms(as_rule(lambda _: 0.1), np.float32([0.1]), None).all()


def test_what_is_no_rule_or_gives_no_alarms_is_refused():
    class Short(Quantile):
        def advance(self, scores, state, times=None):
            return np.zeros(1, bool), state

    with pytest.raises(EvaluationError, match="is no threshold rule"):
        as_rule({"q": 0.9})
    with pytest.raises(EvaluationError, match="gave NaN"):
        as_rule(lambda _: np.nan).start(VALIDATION)
    with pytest.raises(EvaluationError, match=r"shape \(1,\) for 900 scores"):
        find_alarms(Short(), SCORES, VALIDATION)
