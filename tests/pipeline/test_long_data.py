"""On long data the baselines are cheap, the model's scores are safe, and the log shows progress."""

import logging

import pandas as pd
import pytest
from commands import SMALL, run_train

from tsadlab.pipeline import console
from tsadlab.pipeline.detection.baselines import thinning
from tsadlab.pipeline.settings.overrides import quoted

QUICK = (*SMALL, "model=pca_error", "protocols=pointwise")


def test_thinned_baselines_are_named_and_can_be_had_in_full(tmp_path, monkeypatch, capsys):
    for name, value in {"LONG_STEPS": 400, "SCORED_WINDOWS": 100, "FITTED_WINDOWS": 200}.items():
        monkeypatch.setattr(thinning, name, value)
    record = run_train(tmp_path / "thin", *QUICK)
    assert record["thinned"]["untrained_lstm_ae"] == "a score every 5 steps, one seed"
    assert "ridge_forecaster: fitted on one window in 7" in capsys.readouterr().out
    assert run_train(tmp_path / "full", *QUICK, "thin_baselines=false")["thinned"] == {}
    thin, full = (pd.read_parquet(tmp_path / name / "baseline_scores.parquet") for name in ("thin", "full"))
    assert set(full) - set(thin) == {"untrained_lstm_ae/1"}
    assert thin["input_norm/0"].tolist() == full["input_norm/0"][::5].repeat(5).tolist()


def test_the_models_scores_are_saved_before_any_baseline(tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("tsadlab.pipeline.workflow.steps.score_baselines", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run_train(tmp_path, *QUICK)
    assert len(pd.read_parquet(tmp_path / "scores.parquet")) == 400 and not (tmp_path / "metrics.json").exists()


def test_a_log_file_gets_progress_with_an_estimate(monkeypatch, caplog):
    monkeypatch.setattr(console.time, "monotonic", iter(range(0, 1000, 10)).__next__)
    with caplog.at_level(logging.INFO):
        assert list(console.with_progress("abcde", 5, "Scoring")) == list("abcde")
    assert caplog.messages == ["Scoring: 20% done, about 00:40 left", "Scoring: 80% done, about 00:10 left"]


def test_a_warning_is_printed_once(typed):
    quiet = ("logger=none", "report=false", "verdict.draws=0")
    status, printed = typed("train", *QUICK, *quiet, "threshold=pot")
    assert (status, printed.count("too few peaks")) == (0, 1)


@pytest.mark.parametrize(
    ("typed_text", "expected"),
    [
        ("data.test=März [2].csv", "data.test='März [2].csv'"),
        ("data.test=[a.csv,é (1).csv]", "data.test=[a.csv,'é (1).csv']"),
        ("data.features=[Größe,b]", "data.features=['Größe',b]"),
        ("scores=a,b.csv", "scores='a,b.csv'"),
        ("scores=it's.csv", r"scores='it\'s.csv'"),
        *((text, text) for text in ("seed=0,1", "seed=range(3)", "~baselines", "data.test='é.csv'", "--cfg=job")),
    ],
)
def test_a_files_name_is_quoted_for_hydra(tmp_path, monkeypatch, typed_text, expected):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a,b.csv").touch()
    assert quoted(typed_text) == expected
