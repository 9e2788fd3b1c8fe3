"""What the console and the report say beside a verdict."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from tsadlab.evaluation import PA, PointWise, evaluate, judge
from tsadlab.pipeline.reports.summary import results_frame
from tsadlab.pipeline.reports.verdict import headline, look_ahead_note

POINTWISE = PointWise()
NOISE = np.random.default_rng(0).random((2, 600))
# In the last third of two recordings, which join at step 200.
LABELS = np.isin(np.arange(600) // 5, [27, 31, 38, 95, 100, 103, 109, 112, 118])


@pytest.mark.parametrize(
    ("covered", "words"),
    [
        (None, "in a stretch of 100 to 256 steps"),
        ((2, 2999, 3000), "at any distance within the 3,000 steps of the longest recording."),
        ((1, 255, 3000), "up to 255 steps; further could not be checked, in 1 of the 2 models."),
    ],
)
def test_the_note_on_look_ahead_says_what_was_covered(covered, words):
    record = {"recipe": {"look_ahead": 0}, "look_ahead_check": "passed", "groups": {"a": ["a"], "b": ["b"]}}
    if covered:
        record["look_ahead_coverage"] = dict(zip(("models", "horizon", "longest_recording"), covered, strict=True))
    assert words in look_ahead_note(record)


@pytest.mark.parametrize(
    ("stored", "is_marked"),
    [
        ({"finding": "beats_chance"}, True),
        ({"finding": "beats_chance", "has_times": False}, False),
        ({"finding": "no_evidence"}, False),
    ],
)
def test_a_pass_from_before_the_calendars_rivals_is_marked(stored, is_marked):
    assert ("judges it again" in headline({"verdict": {"sentence": "", "against": {}, **stored}})) == is_marked


def judged(scores, baselines, threshold=None, protocol=POINTWISE):
    """The record of a run on late anomalies. Its table has the `baselines` at that `threshold`."""

    def measured(values):
        return evaluate(values, LABELS, [protocol], threshold)

    verdict = judge(scores, LABELS, baselines, [protocol], threshold, joins=[200], draws=99, shifts=39, name="usad")
    table = {"metrics": measured(scores), "baselines": {name: measured(x) for name, x in baselines.items()}}
    return {"model": "usad", "verdict": verdict, "threshold_rule": None, **table}


@pytest.mark.parametrize(
    ("scores", "baselines", "threshold", "columns"),
    [
        (NOISE[0], {}, None, ["position_share"]),
        (LABELS + NOISE[0] / 2, {"twin": LABELS + NOISE[1] / 2}, None, ["position_share"]),
        (LABELS + NOISE[0] / 2, {"twin": LABELS + NOISE[1] / 2}, 1.1, ["position_share", "twin (verdict)"]),
    ],
)
def test_the_table_has_each_value_that_the_verdict_quotes(scores, baselines, threshold, columns):
    record = judged(scores, baselines, threshold)
    (row,) = results_frame(record, [POINTWISE]).to_dict("records")
    quoted = re.findall(r"(\w+)(?:, | \()(\d\.\d{3})\)", record["verdict"]["sentence"].partition(")")[2])
    assert len(quoted) == 1 + len(baselines) and len(row) == 3 + len(baselines) + len(columns)
    for name, value in quoted:
        assert f"{row.get(f'{name} (verdict)', row[name]):.3f}" == value


def test_the_random_scores_of_a_verdict_get_a_column_where_the_tables_rest_on_other_draws():
    record = judged(np.ones(600), {"random": NOISE[1]}, protocol=PA())
    (row,), quoted = results_frame(record, [PA()]).to_dict("records"), record["verdict"]["against"]["random"]
    assert row["random (verdict)"] == quoted["value"] != row["random"]
    assert f"the mean of {quoted['draws']} draws of random scores ({quoted['value']:.3f})" in headline(record)


def test_each_interval_of_a_sentence_has_the_level_of_its_test():
    verdict = judged(LABELS + NOISE[0] / 2, {"twin": LABELS + NOISE[1] * 1.1})["verdict"]
    assert re.findall(r"(\d+)% interval", verdict["sentence"]) == ["90", "95"] and verdict["confidence"] == 0.95


def test_a_stored_sentence_without_levels_is_worded_again():
    record = json.loads((Path(__file__).parents[1] / "released/30dd86c/run/metrics.json").read_text())
    assert "plausibly" in record["verdict"]["sentence"]
    assert "plausibly" not in headline(record) and "95% interval" in headline(record)
