"""The train command and its run folder."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, config, run_evaluate, run_train, stored_scores

from tsadlab import evaluation
from tsadlab.data import load
from tsadlab.evaluation.protocols.sets import checked_protocols
from tsadlab.models import UntrainedLSTMAE
from tsadlab.pipeline.detection.baselines import cached as baselines
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.settings.config import plain
from tsadlab.pipeline.settings.evaluation import EvaluationSettings


@pytest.fixture
def machines(tmp_path):
    """Three small machines in SMD's layout. The last has no anomaly."""
    rng = np.random.default_rng(0)
    for number, segment in enumerate([slice(20, 30), slice(50, 55), slice(0, 0)], start=1):
        parts = {"train": rng.random((80, 3)), "test": rng.random((70, 3)), "test_label": np.zeros(70)}
        parts["test"][segment] += 0.3
        parts["test_label"][segment] = 1
        for part, values in parts.items():
            (tmp_path / "smd" / part).mkdir(parents=True, exist_ok=True)
            np.savetxt(tmp_path / "smd" / part / f"machine-1-{number}.txt", values, "%g", ",")
    return ("data=smd", f"data.root={tmp_path / 'smd'}", "trainer.max_epochs=1", "baseline_seeds=1", "chance.shifts=9")


def test_the_run_folder(tmp_path, capsys):
    run_train(tmp_path, *SMALL, "evaluation_device=cpu")
    record = json.loads((tmp_path / "metrics.json").read_text(), parse_constant=pytest.fail)
    assert (record["format"], record["seed"], record["data"]["test_rows"]) == (1, 0, 400)
    assert list(record["baselines"]) == [
        "random",
        "input_norm",
        "untrained_lstm_ae",
        "position",
        "standard_norm",
        "pca_error",
        "ridge_forecaster",
    ]

    scores = pd.read_parquet(tmp_path / "scores.parquet")
    assert list(scores) == ["entity", "step", "score", "label"]
    assert scores.step.tolist() == list(range(400))
    assert (
        scores.label.tolist()
        == load("synthetic", features=3, train_rows=400, test_rows=400).entities[0].labels.tolist()
    )

    protocols = [evaluation.PA(), evaluation.PAdf()]
    chance = evaluation.Chance(record["config"]["chance"]["shifts"])
    assert (
        record["metrics"].items() >= evaluation.evaluate(scores.score, scores.label, protocols, chance=chance).items()
    )
    validation = pd.read_parquet(tmp_path / "validation_scores.parquet").score
    deployed = evaluation.evaluate(
        scores.score, scores.label, protocols, np.quantile(validation, 0.99, method="higher")
    )
    assert {key: record["metrics"][f"{key}_at_val"] for key in deployed} == deployed

    segments = pd.read_parquet(tmp_path / "segments.parquet")
    assert segments.credit.sum() / segments.length.sum() == pytest.approx(record["metrics"]["padf_0.9/recall"])
    assert segments.credit_at_val.sum() / segments.length.sum() == pytest.approx(deployed["padf_0.9/recall"])
    assert "state_dict" in torch.load(tmp_path / "checkpoints" / "synthetic.ckpt", weights_only=True)

    printed = capsys.readouterr().out
    assert "chosen on test labels" in printed
    assert next(line for line in printed.splitlines() if "PA F1" in line).split()[2:4] == [
        f"{record['metrics']['pa/f1']:.3f}",
        f"{record['baselines']['random']['pa/f1']:.3f}",
    ]


@pytest.mark.parametrize("model", ["usad", "random"])
@pytest.mark.slow
def test_a_seed_decides_the_scores(tmp_path, model):
    for name, seed in [("first", 0), ("other", 1), ("again", 0)]:
        run_train(tmp_path / name, *SMALL, f"model={model}", f"seed={seed}")
    assert np.array_equal(stored_scores(tmp_path / "first"), stored_scores(tmp_path / "again"))
    assert not np.array_equal(stored_scores(tmp_path / "first"), stored_scores(tmp_path / "other"))


def test_a_baseline_is_the_mean_of_that_model_over_seeds(tmp_path):
    runs = [run_train(tmp_path / str(seed), *SMALL, "model=untrained_lstm_ae", f"seed={seed}") for seed in (0, 1)]
    expected = np.mean([run["metrics"]["auc/pr"] for run in runs])
    assert runs[0]["baselines"]["untrained_lstm_ae"]["auc/pr"] == pytest.approx(expected, abs=1e-12)


def test_the_untrained_baseline_has_small_gaussian_weights():
    torch.manual_seed(0)
    weights = torch.cat([weight.flatten() for weight in UntrainedLSTMAE(features=10).parameters()])
    assert (float(weights.mean()), float(weights.std())) == pytest.approx((0, 0.02), abs=1e-3)


@pytest.mark.slow
def test_baselines_are_cached_by_data_and_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("TSADLAB_CACHE", str(tmp_path / "cache"))
    fitted, fit = [], baselines.fit
    monkeypatch.setattr(
        baselines, "fit", lambda settings, *rest: fitted.append(settings.model.name) or fit(settings, *rest)
    )

    def fitted_by(name, *overrides):
        fitted.clear()
        run_train(tmp_path / name, *SMALL, "model=random", *overrides)
        return set(fitted)

    assert len(fitted_by("first")) == 7
    assert not fitted_by("other seed", "seed=1")
    assert fitted_by("other window", "baselines.input_norm.window=7") == {"input_norm"}
    assert len(fitted_by("other data", "data.seed=1")) == 7
    for path in (tmp_path / "cache").rglob("*.npz"):
        path.write_bytes(path.read_bytes()[:50])
    assert len(fitted_by("damaged cache")) == 7


@pytest.mark.slow
def test_entities_are_averaged_and_one_without_anomalies_is_counted(tmp_path, machines):
    record = run_train(tmp_path / "all", *machines)
    assert (record["data"]["entities"], record["data"]["entities_in_dataset"]) == (3, 28)
    assert (record["entities_evaluated"], record["entities_without_anomalies"]) == (2, ["machine-1-3"])
    for key in ("pa/f1", "pa/f1_chance_mean"):
        assert record["metrics"][key] == pytest.approx(np.mean([each[key] for each in record["entities"].values()]))
    alone = run_train(tmp_path / "alone", *machines, "data.entities=[machine-1-2]")
    assert alone["metrics"] == record["entities"]["machine-1-2"]
    assert (
        run_evaluate(tmp_path / "again", f"ckpt={tmp_path / 'all'}", "chance.shifts=9")["metrics"] == record["metrics"]
    )


def test_segments_are_placed_within_their_entity(tmp_path, machines):
    run_train(tmp_path / "run", *machines, "data.joined=true", "model=random")
    segments = pd.read_parquet(tmp_path / "run" / "segments.parquet")
    assert segments[["entity", "start", "length"]].to_numpy().tolist() == [
        ["machine-1-1", 20, 10],
        ["machine-1-2", 50, 5],
    ]


@pytest.mark.parametrize(
    ("model", "method", "broken", "message"),
    [
        ("usad", "USAD.optimise", lambda *_: {"loss": torch.tensor(math.nan)}, "became nan in epoch 1"),
        ("random", "RandomScores.score", lambda _, windows: torch.ones(len(windows)) / 0, "NaN or infinite"),
    ],
)
def test_a_non_finite_figure_fails_the_run_and_writes_no_metrics(tmp_path, monkeypatch, model, method, broken, message):
    monkeypatch.setattr(f"tsadlab.models.{method}", broken)
    with pytest.raises(RunError, match=message):
        run_train(tmp_path, *SMALL, f"model={model}")
    assert not (tmp_path / "metrics.json").exists()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed=-1", "seed must be"),
        ("model.window=0", "model.window must be"),
        ("+model.depth=2", "unexpected keyword argument 'depth'"),
        ("protocols.padf.decay=2", "protocols.padf: PAdf takes a decay"),
        ("+protocols.mine=1", "protocols.mine is no protocol"),
        ("chance.protocols=[tapr]", "the protocols are: pointwise"),
        ("data.period=0.5", "data.period must be"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, override, message):
    with pytest.raises((RunError, evaluation.EvaluationError), match=message):
        run_train(tmp_path, *SMALL, override)


@pytest.mark.parametrize("name", ["default", "all"])
def test_the_configs_name_the_same_protocols_as_the_library(name):
    assert EvaluationSettings.from_config(plain(config("train", f"protocols={name}"))).protocols == checked_protocols(
        name
    )


@pytest.mark.slow
def test_the_buffer_comes_from_the_data_and_never_from_the_model(tmp_path):
    def buffer(name, *overrides):
        return run_train(tmp_path / name, *SMALL, "model=input_norm", "protocols=vus", *overrides)["metrics"][
            "vus/window"
        ]

    estimated = evaluation.estimate_period(
        load("synthetic", features=3, train_rows=400, test_rows=400).entities[0].train
    )
    assert buffer("estimated", "model.window=7") == estimated
    assert buffer("stated", "data.period=12") == 12
    assert buffer("chosen", "data.period=12", "protocols.vus.window=4") == 4
    for source in ("run", "ckpt"):
        assert run_evaluate(tmp_path / source, f"{source}={tmp_path / 'stated'}")["metrics"]["vus/window"] == 12


def test_all_protocols_run_and_an_undefined_delay_is_null(tmp_path, monkeypatch):
    monkeypatch.setattr(evaluation.Maximum, "__call__", lambda self, scores: 2.0)
    overrides = ("model=random", "protocols=all", "threshold=maximum", "chance.protocols=all", "chance.shifts=2")
    metrics = run_train(tmp_path, *SMALL, *overrides)["metrics"]
    assert (metrics["delay/mean_at_val"], metrics["delay/missed_at_val"]) == (None, 12)
    assert metrics["etapr/f1_at_val_p_value"] == 1


def test_a_univariate_method_on_several_channels_says_so_and_an_estimated_window_is_recorded(tmp_path, capsys):
    quick = (*SMALL, "model=poly", "data.period=12", "~baselines", "protocols=pointwise")
    several = run_train(tmp_path / "several", *quick)
    assert "poly is univariate" in capsys.readouterr().out
    again = run_evaluate(tmp_path / "again", f"ckpt={tmp_path / 'several'}", "protocols=pointwise")
    assert "poly is univariate" in capsys.readouterr().out
    assert several["windows"] == again["windows"] == {"synthetic": 12}
    assert not run_train(tmp_path / "one", *quick, "data.features=1")["channel_by_channel"]
    assert "is univariate" not in capsys.readouterr().out
