import numpy as np
import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train, stored_scores

from tsadlab.evaluation import DynamicThreshold, EvaluationError, PointWise, evaluate
from tsadlab.pipeline import load
from tsadlab.pipeline.experiments.papers.telemanom import count_events
from tsadlab.pipeline.records import DYNAMIC_THRESHOLD

CALM = 1 + 0.01 * np.sin(np.arange(3000))
RULE = ("threshold=dynamic", "threshold.buffer=2", "protocols=pointwise")


def with_peaks(**heights):
    scores = CALM.copy()
    scores[[int(name[2:]) for name in heights]] = list(heights.values())
    return scores


def test_a_peak_is_widened_and_one_that_hardly_stands_out_is_pruned():
    rule = DynamicThreshold(buffer=5)
    assert np.flatnonzero(rule.alarms(with_peaks(at500=2))).tolist() == list(range(495, 506))
    # 13% of 1.16 is just what it stands above the calm scores' 1.01.
    assert rule.alarms(with_peaks(at500=1.17)).any() and not rule.alarms(with_peaks(at500=1.15)).any()


def test_low_scores_floors_warm_ups_and_joins():
    dip, peak = with_peaks(at500=0), with_peaks(at500=2)
    assert DynamicThreshold(mirror=True).alarms(dip)[500] and not DynamicThreshold().alarms(dip).any()
    assert not DynamicThreshold(floor=2).alarms(peak).any() and not DynamicThreshold(warm_up=501).alarms(peak).any()
    assert np.flatnonzero(DynamicThreshold(buffer=5).alarms(peak, [502])).tolist() == list(range(495, 502))
    assert DynamicThreshold().alarms(peak - 50)[500] and not DynamicThreshold().alarms([3.0] * 50).any()


def test_the_guards_drop_errors_that_are_small_beside_the_telemetry():
    rule, swing = DynamicThreshold(mirror=True), np.resize([0.0, 1.0], len(CALM))
    peak, dip = with_peaks(at500=2), with_peaks(at500=0)
    # 5% of the telemetry's range is 1.95, then 2.05.
    assert rule.alarms(peak, telemetry=39 * swing)[500] and not rule.alarms(peak, telemetry=41 * swing).any()
    # The dip's mirror image is 2, but no score itself exceeds 5% of the range.
    assert rule.alarms(dip, telemetry=20 * swing)[500] and not rule.alarms(dip, telemetry=21 * swing).any()
    with pytest.raises(EvaluationError, match="as many values"):
        rule.alarms(peak, telemetry=swing[1:])
    with pytest.raises(EvaluationError, match="not negative"):
        rule.alarms(peak - 5, telemetry=swing)


@pytest.mark.parametrize(("steps", "silent"), [(2059, 250), (2060, 500), (2759, 500), (2760, 750)])
def test_the_authors_warm_up_grows_with_the_recording(steps, silent):
    rule = DynamicThreshold(warm_up=250, longer_warm_up=True)
    assert np.flatnonzero(rule.alarms(with_peaks(**{f"at{silent + 5}": 2})[:steps]))[0] == silent
    assert not rule.alarms(with_peaks(**{f"at{silent - 101}": 2})[:steps]).any()
    # A peak in the further steps still counts: beside it, a lower one is pruned.
    both = with_peaks(at260=3, at1200=2)[:steps]
    assert rule.alarms(both)[1200] == (silent == 250)


@pytest.mark.slow
def test_a_run_says_that_it_looks_ahead_until_another_rule_is_given(tmp_path, capsys):
    record = run_train(tmp_path / "run", *SMALL, "model=pca_error", "baseline_seeds=1", *RULE, "report=true")
    labels = pd.read_parquet(tmp_path / "run/scores.parquet").label
    alarms = DynamicThreshold(buffer=2).alarms(stored_scores(tmp_path / "run"))
    expected = evaluate(alarms, labels, [PointWise()], 0.5)["pointwise/f1"]
    assert record["metrics"]["pointwise/f1_at_val"] == expected > 0
    assert record["metrics"]["pointwise/threshold_at_val"] is None and record["recipe"]["leaks"] == [DYNAMIC_THRESHOLD]
    printed = capsys.readouterr().out
    assert "Threshold from test scores" in printed and DYNAMIC_THRESHOLD in (tmp_path / "run/report.html").read_text()

    again = run_evaluate(tmp_path / "again", f"run={tmp_path / 'run'}", "protocols=pointwise")
    assert again["metrics"] == pytest.approx(
        record["metrics"] | {x: y for x, y in again["metrics"].items() if "_chance" in x or "_p_" in x}
    )
    other = run_evaluate(tmp_path / "other", f"run={tmp_path / 'run'}", "threshold=maximum", "protocols=pointwise")
    assert (again["recipe"]["leaks"], other["recipe"]["leaks"]) == ([DYNAMIC_THRESHOLD], [])
    run_evaluate(tmp_path / "foreign", f"scores={tmp_path / 'run/scores.parquet'}", *RULE)
    foreign = run_evaluate(tmp_path / "foreign_again", f"run={tmp_path / 'foreign'}", "protocols=pointwise")
    assert foreign["metrics"]["pointwise/f1_at_val"] == expected and DYNAMIC_THRESHOLD in capsys.readouterr().out
    with pytest.raises(EvaluationError, match="no single threshold"):
        _ = load(tmp_path / "run").threshold


def test_a_run_of_alarms_finds_only_the_first_event_that_it_meets():
    labels, alarms = ([char == "x" for char in text] for text in (".xx.xx..xx..xx", "..xxx..x.x.x.."))
    assert count_events(np.array(alarms), np.array(labels), []) == (2, 2, 4)
