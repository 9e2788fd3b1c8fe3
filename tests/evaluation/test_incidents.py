"""Incidents and the operator's counts, against a step-by-step reading of their definitions."""

import numpy as np
import pytest

from tsadlab.evaluation.alarms.incidents import find_incidents, gap_of, outcome_of


def plain_groups(flags, gap, joins):
    groups = []
    for step in (step for step, flag in enumerate(flags) if flag):
        if groups and step - groups[-1][-1] <= gap and not any(groups[-1][-1] < join <= step for join in joins):
            groups[-1].append(step)
        else:
            groups.append([step])
    return groups


def is_explained(step, labels, gap, joins):
    recording_start = max([0, *(join for join in joins if join <= step)])
    return any(labels[max(step - gap, recording_start) : step + 1])


@pytest.mark.parametrize("gap", [1, 2, 5, 30])
def test_incidents_and_their_outcome_match_brute_force(gap):
    random = np.random.default_rng(gap)
    for _ in range(150):
        steps = random.integers(1, 90)
        alarms = random.random(steps) < random.choice([0, 0.05, 0.3, 1])
        labels = np.repeat(random.random(steps) < random.choice([0, 0.1, 0.5]), 3)[:steps]
        joins = random.integers(0, steps + 1, random.integers(4)).tolist()
        incidents, anomalies = plain_groups(alarms, gap, joins), plain_groups(labels, 1, joins)

        starts, ends = find_incidents(alarms, gap, joins)
        assert list(zip(starts, ends, strict=True)) == [(group[0], group[-1] + 1) for group in incidents]
        found = outcome_of(alarms, labels, gap, joins)
        false = [group for group in incidents if not any(is_explained(step, labels, gap, joins) for step in group)]
        assert (found.incidents, found.false_incidents) == (len(incidents), len(false))
        assert found.normal_steps == sum(not label for label in labels)
        assert found.normal_alarms == sum(alarm and not label for alarm, label in zip(alarms, labels, strict=True))
        assert found.anomalies == len(anomalies)
        assert found.delays.tolist() == [alarms[group].argmax() for group in anomalies if alarms[group].any()]


def test_a_rules_own_gap_wins():
    class Rule:
        gap = 7

    assert (gap_of(Rule(), 12), gap_of(object(), 12), gap_of(None)) == (7, 12, 30)
