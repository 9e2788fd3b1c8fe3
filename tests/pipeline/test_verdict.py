"""The verdict of a run, and the audit of its data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train, stored_scores
from device_waits import DeviceWaits

from tsadlab.evaluation import AUC, PA, PAdf, evaluate, judge
from tsadlab.pipeline.workflow.judging import judge_run

TESTED = ("verdict.draws=null", "chance.shifts=0")
DATA = ("data.train_rows=1000", "data.test_rows=2000", "baseline_seeds=1", "~baselines.untrained_lstm_ae")
DEFAULT_BASELINES = {"random", "input_norm", "untrained_lstm_ae", "position", "standard_norm", "pca_error"}
DEFAULT_BASELINES |= {"ridge_forecaster"}


def test_it_is_the_first_line_and_what_judge_gives_on_the_stored_scores(tmp_path, capsys):
    run_train(tmp_path, *DATA, *TESTED, "model=pca_error", "protocols=[auc,pa]", "verdict.measure=auc/pr")
    verdict = json.loads((tmp_path / "metrics.json").read_text())["verdict"]
    assert capsys.readouterr().out.splitlines()[0] == f"Verdict: beats chance. {verdict['sentence']}"
    # It cannot beat itself.
    assert verdict["against"]["pca_error"]["difference"] == 0 and verdict["against"]["input_norm"]["beaten"]
    assert verdict["missing_baselines"] == ["untrained_lstm_ae"] and "lacks" in verdict["sentence"]

    scores, baselines = (pd.read_parquet(tmp_path / f"{name}.parquet") for name in ("scores", "baseline_scores"))
    given = {name.removesuffix("/0"): baselines[name] for name in baselines.columns[2:]}
    assert judge(scores.score, scores.label, given, [AUC(), PA()], measure="auc/pr")["against"] == verdict["against"]
    again = run_evaluate(tmp_path / "again", f"run={tmp_path}", *TESTED, "protocols=[pa,auc]")["verdict"]
    assert (again["measure"], again["against"]) == ("auc/pr", verdict["against"])


def test_a_clock_gets_no_evidence(tmp_path):
    assert run_train(tmp_path, *DATA, *TESTED, "model=position", "protocols=vus")["verdict"]["finding"] == "no_evidence"


def test_an_unknown_measure_is_refused_before_training(tmp_path):
    with pytest.raises(ValueError, match="'f1' is not among"):
        run_train(tmp_path, *SMALL, "verdict.measure=f1")
    assert not (tmp_path / "checkpoints").exists()


def test_the_random_baseline_is_the_mean_of_enough_draws_of_which_five_are_stored(tmp_path):
    record = run_train(tmp_path, *SMALL, *TESTED, "baseline_seeds=5", "model=position", "protocols=padf")
    assert set(record["baselines"]) == DEFAULT_BASELINES
    assert pd.read_parquet(tmp_path / "baseline_scores.parquet").filter(like="random").shape[1] == 5
    assert record["random_draws"]["draws"] > 5 and record["random_draws"]["standard_error"] < 0.01
    labels, rng = pd.read_parquet(tmp_path / "scores.parquet").label, np.random.default_rng(1)
    expected = np.mean([evaluate(rng.random(400), labels, [PAdf()])["padf_0.9/f1"] for _ in range(300)])
    assert record["baselines"]["random"]["padf_0.9/f1"] == pytest.approx(expected, abs=0.025)


def test_a_run_of_the_first_release_gets_a_verdict_and_its_checkpoint_the_later_baselines(tmp_path):
    stored = Path(__file__).parent / "format_1"
    verdict = run_evaluate(tmp_path, f"run={stored}", *TESTED, "protocols=auc")["verdict"]
    assert verdict["finding"] != "untested" and "position" in verdict["against"]
    assert "lacks the baselines standard_norm, pca_error, ridge_forecaster" in verdict["sentence"]
    assert set(run_evaluate(tmp_path, f"ckpt={stored}", "protocols=auc")["baselines"]) == DEFAULT_BASELINES


@pytest.mark.parametrize("binary", [False, True])
def test_scores_with_a_datasets_labels_get_the_runs_baselines(tmp_path, binary):
    data = ("data=synthetic", *SMALL[:3], "protocols=[pointwise,auc]", "chance.shifts=0")
    trained = run_train(tmp_path / "run", *data, "model=pca_error")
    scores = stored_scores(tmp_path / "run")
    np.save(tmp_path / "scores.npy", scores > np.sort(scores)[-41] if binary else scores)
    record = run_evaluate(tmp_path / "out", f"scores={tmp_path / 'scores.npy'}", *data)
    assert set(record["baselines"]) == DEFAULT_BASELINES and record["verdict"]["missing_baselines"] == []
    if binary:
        assert pd.read_parquet(tmp_path / "out/baseline_scores.parquet").iloc[:, 2:].sum().eq(40).all()
        assert record["baselines"]["pca_error"]["pointwise/f1"] == record["metrics"]["pointwise/f1"]
    else:
        for name in DEFAULT_BASELINES - {"random"}:
            assert trained["baselines"][name].items() >= record["baselines"][name].items()


def test_the_audit_counts_what_is_wrong_with_the_data(tmp_path):
    rng = np.random.default_rng(0)
    train, test = (
        pd.DataFrame({"flow": rng.uniform(size=200), "valve": 1.0, "drift": rng.uniform(size=200)}) for _ in "ab"
    )
    test["label"] = test.index.isin([*range(20, 25), *range(180, 195)]).astype(int)
    test.loc[180:194, "flow"] += 500
    test.loc[100:103, "drift"] += 100
    for name, frame in {"train": train, "test": test}.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    files = (f"data.train={tmp_path / 'train.csv'}", f"data.test={tmp_path / 'test.csv'}")
    settings = ("model=random", "baselines.standard_norm.window=1", "threshold=maximum", "protocols=auc", "report=true")
    record = run_train(tmp_path / "run", "data=custom", *files, *settings)
    audit = dict(record["audit"])
    simple = audit.pop("simple_baseline")
    position = (5 * 22.5 + 15 * 187.5) / 20 / 200
    expected = {"anomalous_share": 0.1, "longest_segment_share": 0.75, "second_half_share": 0.75}
    assert audit == pytest.approx(expected | {"mean_position": position})
    assert (simple["name"], simple["segments_found"]) == ("standard_norm", 0.5) and simple[
        "false_alarm_rate"
    ] >= 4 / 180
    # The flow is far out only where it is labelled so.
    assert [record["data"][f"{kind}_channels"] for kind in ("constant", "far")] == [
        {"custom": ["valve"]},
        {"custom": ["drift"]},
    ]
    page = (tmp_path / "run/report.html").read_text()
    assert "only rises with time" in page and "looks extreme: valve" in page
    assert page.partition("<body>")[2].lstrip().startswith('<p class="verdict')


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "folder", "model", "findings"),
    [("smap", "nasa", "position", {"no_evidence"}), ("smd", "smd", "pca_error", {"beats_chance", "beats_baselines"})],
)
def test_on_real_data_a_clock_fails_and_a_working_detector_passes(real_data, tmp_path, data, folder, model, findings):
    real = (f"data={data}", f"data.root={real_data(folder)}", "~baselines", "protocols=vus")
    assert run_train(tmp_path, *real, *TESTED, f"model={model}")["verdict"]["finding"] in findings


@pytest.mark.slow
def test_a_default_judgement_seldom_waits_for_the_device(tmp_path, monkeypatch):
    def counted(*arguments):
        with DeviceWaits() as waits:
            run = judge_run(*arguments)
        assert 100 < waits.total() < 500, waits.most_common(9)
        return run

    monkeypatch.setattr("tsadlab.pipeline.workflow.steps.judge_run", counted)
    record = run_train(tmp_path, "data.train_rows=400", "data.test_rows=2000", "model=position", "verdict.draws=null")
    assert record["verdict"]["finding"] != "untested" and record["random_draws"]["draws"] > 30
