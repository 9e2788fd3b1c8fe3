"""The pretrained detectors, on tiny networks with random weights. test_contract.py holds them to the contract too."""

import json
import logging
import shutil
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import torch
from tiny_networks import PRETRAINED, tiny, tiny_overrides, tiny_settings

from tsadlab import data
from tsadlab.data import Dataset, Entity
from tsadlab.evaluation import AUC, evaluate
from tsadlab.models import ModelError
from tsadlab.models.pretrained import Chronos2, ChronosBolt, TSPulse, forecaster
from tsadlab.models.states import Striding
from tsadlab.pipeline import fit, load, run
from tsadlab.pipeline.errors import RunError

KINDS = dict(zip(PRETRAINED, (ChronosBolt, Chronos2, TSPulse), strict=True))
# Those of `tiny_settings`.
CONTEXT, HORIZON, TAIL = 32, 4, 4
SMALL_REAL = {"chronos_bolt": {"checkpoint": "amazon/chronos-bolt-tiny"}, "tspulse": {}}
SMALL = ("trainer=cpu", "data.batch_size=16")


def readings(rows, features=2, seed=0):
    steps = np.arange(rows)[:, None]
    return np.sin(steps / (3 + np.arange(features))) + np.random.default_rng(seed).normal(0, 0.1, (rows, features))


def tensor(rows, features=2, seed=0):
    return torch.tensor(readings(rows, features, seed), dtype=torch.float32)


def calibrated(name, features=2, **settings):
    detector = KINDS[name](features, **tiny_settings(name) | settings).eval()
    detector.calibrate_series([tensor(100, features)], [80])
    return detector


def fitted(name, train=None, overrides=(), **settings):
    settings = tiny_settings(name) | settings
    return fit(name, readings(100) if train is None else train, overrides=[*SMALL, *overrides], **settings)


@pytest.mark.parametrize("name", PRETRAINED)
def test_a_reading_moves_its_own_score_at_once_and_no_earlier_one(name):
    detector, rows = calibrated(name), tensor(60, seed=1)
    scores = detector.score_series(rows)
    for step in (40, 42):  # At the start of a block, and within it.
        changed = rows.clone()
        changed[step, 1] += 100
        found, _ = detector.advance(changed, detector.start())
        assert torch.equal(found.scores[:step], scores[:step])
        assert found.scores[step] > 3 * scores.max()
        assert found.channels[step].argmax() == 1


@pytest.mark.parametrize("name", PRETRAINED)
def test_row_by_row_gives_the_same_scores_with_one_pass_for_each_block(name):
    detector, rows = calibrated(name), tensor(41, seed=1)
    whole, state, found = detector.score_series(rows), detector.start(), []
    with patch.object(detector, "forecast", wraps=detector.forecast) as forecast:
        for row in rows.split(1):
            found.append(detector.advance(row, state)[0].scores)
    assert torch.cat(found) == pytest.approx(whole, rel=1e-4, abs=1e-6)
    assert forecast.call_count == 40 // HORIZON
    assert detector.score_validation([rows], [30]) == pytest.approx(whole[30:], rel=1e-4, abs=1e-6)


def test_the_score_is_the_error_of_the_makers_median_in_units_of_spread_and_usual_error():
    detector, rows = calibrated("chronos_bolt", 1, tail=1), tensor(44, 1, seed=1)
    pipeline = pytest.importorskip("chronos").BaseChronosPipeline.from_pretrained(str(tiny("chronos_bolt")))
    low, median, high = pipeline.predict_quantiles(rows[40 - CONTEXT : 40].T, HORIZON, [0.1, 0.5, 0.9])[0][0].T
    first, last = detector.usual_error.flatten()
    usual = first + (last - first) * (torch.tensor([1, 2, 3, 4]).sqrt() - 1)
    unit = (high - low).abs() / 2.563 + usual + forecaster.ERROR_FLOOR * tensor(100, 1).std(correction=0)
    assert detector.score_series(rows)[40:] == pytest.approx((rows[40:, 0] - median).abs() / unit, rel=1e-3)

    squared = calibrated("chronos_bolt", 1, tail=1, error="squared")
    assert squared.score_series(rows)[40:] == pytest.approx((rows[40:, 0] - median).square(), rel=1e-3, abs=1e-6)


def test_the_usual_error_grows_along_the_horizon_as_a_random_walks_does():
    detector = TSPulse(1, str(tiny("tspulse")), heads=["forecast"], horizon=8)
    walk = torch.randn(4000, 1, generator=torch.Generator().manual_seed(0)).cumsum(0)
    last_value = lambda series, _: forecaster.Forecast(series[:, -1:, None].expand(-1, 8, 1), torch.zeros(1))  # noqa: E731
    with patch.object(detector, "forecast", last_value):
        detector.calibrate_series([walk], [4000])
    assert detector.usual_error.flatten() == pytest.approx([1, 8**0.5], rel=0.15)


@pytest.mark.parametrize(("name", "mixes"), [("chronos_bolt", False), ("chronos_2", True), ("tspulse", False)])
def test_only_chronos_2_forecasts_a_channel_from_the_others(name, mixes):
    detector, rows = calibrated(name), tensor(48, seed=1)
    other = torch.stack([rows[:, 0], rows[:, 1].flip(0)], 1)
    first, second = (detector.advance(each, detector.start())[0].channels[:, 0] for each in (rows, other))
    assert torch.allclose(first, second, rtol=1e-5, atol=1e-7) != mixes


@pytest.mark.parametrize("name", ["chronos_bolt", "chronos_2"])
def test_batches_are_full_and_bounded_and_leave_out_constant_channels(name):
    detector, rows = calibrated(name, 3), tensor(100, 3, seed=1)
    rows[:, 1], detector.striding = 5, Striding(batch_size=10)
    with patch.object(detector, "forecast", wraps=detector.forecast) as forecast:
        found, _ = detector.advance(rows, detector.start())
    assert [len(call.args[0]) for call in forecast.call_args_list] == [10, 10, 10, 10, 8]
    assert (found.channels[2 * HORIZON :, 1] == 0).all()


def makers_scores(network, rows, heads, tail):
    from tsfm_public.toolkit.time_series_anomaly_detection_pipeline import TimeSeriesAnomalyDetectionPipeline

    frame = pd.DataFrame(rows).add_prefix("x")
    columns, unweighted = list(frame), {"least_significant_scale": 0.0, "least_significant_score": 1.0}
    frame["timestamp"] = pd.date_range("2002-01-01", periods=len(frame), freq="5s")
    pipeline = TimeSeriesAnomalyDetectionPipeline(
        network, target_columns=columns, prediction_mode=heads, aggregation_length=tail, device="cpu", **unweighted
    )
    return pipeline(frame, batch_size=16)["anomaly_score"].to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize("heads", [["forecast", "time", "fft"], ["time"], ["forecast"]])
def test_the_whole_series_is_scored_as_the_makers_pipeline_scores_it(heads):
    rows = readings(150, 3, seed=1) * [1, 50, 0] + [0, 7, 2]
    rows[100:104] += [2, 0, 1]
    detector = TSPulse(3, str(tiny("tspulse")), heads=heads, horizon=1, tail=12, whole_series=True).eval()
    network = type(detector.network).from_pretrained(tiny("tspulse"), num_input_channels=3)
    ours = detector.score_series(torch.tensor(rows, dtype=torch.float32))
    assert ours.numpy() == pytest.approx(makers_scores(network, rows, heads, 12), abs=1e-4)


def test_a_checkpoint_keeps_no_frozen_weights_and_notices_other_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(tiny("chronos_bolt"), "here/weights")
    monkeypatch.chdir("here")
    detector, rows = fitted("chronos_bolt", checkpoint="weights"), readings(50, seed=1)
    detector.save(path := tmp_path / "own.ckpt")
    scores = detector.score(rows)
    assert set(torch.load(path)["state_dict"]) == {"center", "deviation", "usual_error"}

    # From another folder, and where the same relative path leads to a copy.
    monkeypatch.chdir(tmp_path)
    assert np.array_equal(load(path).score(rows), scores)
    shutil.move("here/weights", "weights")
    assert np.array_equal(load(path).score(rows), scores)

    shutil.rmtree("weights")
    with pytest.raises(RunError, match="here/weights is neither a folder nor a hub id"):
        load(path)
    shutil.copytree(tiny("chronos_bolt", seed=1), "weights")
    with pytest.raises(RunError, match="frozen weights of chronos_bolt are not those"):
        load(path)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("chronos_bolt", {"revision": "main"}, "is a folder. Leave it out"),
        ("chronos_bolt", {"horizon": 9}, "model.horizon of .* at most 8"),
        ("chronos_2", {"context": 4096}, "model.context of .* at most 2048"),
        ("chronos_2", {"error": "absolute"}, "model.error must be scaled or squared"),
        ("tspulse", {"heads": ["future"]}, "model.heads must be a list of forecast, time, fft"),
        ("tspulse", {"learning_rate": 0.1}, "takes effect only with model.fine_tune=true"),
        ("tspulse", {"horizon": 9}, "at most 8 with these heads"),
        ("tspulse", {"whole_series": True, "tail": 6}, "multiple of 4"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(name, settings, message):
    with pytest.raises(ModelError, match=message):
        KINDS[name](1, **tiny_settings(name) | settings)


def test_only_sound_safetensors_of_the_right_kind_are_loaded(tmp_path):
    with pytest.raises(ModelError, match="holds a Chronos2Model, .* Use model=chronos_2"):
        ChronosBolt(1, str(tiny("chronos_2")))
    shutil.copytree(tiny("chronos_bolt"), folder := tmp_path / "weights")
    (weights := folder / "model.safetensors").write_bytes(weights.read_bytes()[:500])
    with pytest.raises(ModelError, match="cannot load .* Download its files again"):
        ChronosBolt(1, str(folder))
    shutil.copy(tiny("tspulse") / "model.safetensors", weights)
    with pytest.raises(ModelError, match="lacks the weights"):
        ChronosBolt(1, str(folder))
    weights.rename(folder / "pytorch_model.bin")
    with pytest.raises(ModelError, match="no model.safetensors. Weights in other formats are never loaded"):
        ChronosBolt(1, str(folder))


def test_code_in_a_models_folder_is_never_run(tmp_path):
    shutil.copytree(tiny("chronos_bolt"), folder := tmp_path / "weights")
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nclass Own: ...")
    config = json.loads((folder / "config.json").read_text()) | {"auto_map": {"AutoConfig": "own.Own"}}
    (folder / "config.json").write_text(json.dumps(config | {"model_type": "own"}))
    with patch("builtins.input", return_value="y"), pytest.raises(ModelError, match="cannot load"):
        ChronosBolt(1, str(folder))
    assert not (tmp_path / "ran").exists()


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """An offline hub cache, in which `hub(commit, seed)` makes that commit the main branch of ours/tiny."""
    constants, repository = pytest.importorskip("huggingface_hub.constants"), tmp_path / "hub/models--ours--tiny"
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(repository.parent))
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)

    def publish(commit, seed):
        shutil.copytree(tiny("chronos_bolt", seed), repository / "snapshots" / commit)
        (repository / "refs").mkdir(exist_ok=True)
        (repository / "refs/main").write_text(commit)

    return publish


def test_without_a_network_or_a_copy_one_message_says_what_to_download(hub):
    tiny("chronos_2")
    with pytest.raises(ModelError, match="hf download amazon/chronos-2 config.json model.safetensors --revision 915ec"):
        Chronos2(1)


def test_a_checkpoint_goes_back_to_its_commit_after_the_branch_has_moved_also_for_a_member(hub, tmp_path):
    hub("a" * 40, 0)
    member = tiny_settings("chronos_bolt") | {"name": "chronos_bolt", "checkpoint": "ours/tiny"}
    detector = fit("ensemble", readings(100), overrides=SMALL, members=[member, "ridge_forecaster"])
    detector.save(tmp_path / "both.ckpt")
    scores = detector.score(rows := readings(50, seed=1))
    hub("b" * 40, 1)
    assert ChronosBolt(1, "ours/tiny", horizon=4).pinned_arguments["revision"] == "b" * 40
    monitor = load(tmp_path / "both.ckpt").monitor()
    pieces = [monitor.update(piece).score for piece in np.split(rows, [1, 7, 30])]
    assert np.concatenate(pieces) == pytest.approx(scores, rel=1e-4, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRETRAINED)
def test_ten_training_rows_are_enough(name):
    assert np.isfinite(fitted(name, readings(10)).score(readings(50))).all()


@pytest.mark.slow
def test_fine_tuning_lowers_the_loss_is_stored_and_changes_no_other_detector(tmp_path):
    plain, rows = fitted("tspulse"), readings(50, seed=1)
    before = plain.score(rows)
    tuned = fitted("tspulse", readings(400), fine_tune=True, learning_rate=1e-2, overrides=["trainer.max_epochs=3"])
    tuned.save(tmp_path / "tuned.ckpt")
    content = torch.load(tmp_path / "tuned.ckpt")
    assert content["history"][-1]["val/loss"] < 0.8 * content["history"][0]["train/loss"]
    assert {name.split(".")[1] for name in content["state_dict"] if "." in name} == {"decoder_with_head"}
    assert np.array_equal(load(tmp_path / "tuned.ckpt").score(rows), tuned.score(rows))
    assert np.array_equal(plain.score(rows), before)


def run_on(name, entity, folder, *overrides):
    labels = np.arange(120) // 10 == 8
    dataset = Dataset("toy", (Entity(entity, readings(100), readings(120, seed=1) + labels[:, None], labels),), True)
    own = tiny_overrides(name)
    with patch("tsadlab.pipeline.workflow.models.load_dataset", return_value=dataset):
        return run(f"model={name}", *own, *SMALL, "~baselines", "protocols=auc", *overrides, folder=folder).record


@pytest.mark.slow
@pytest.mark.parametrize(("name", "steps"), [("chronos_bolt", CONTEXT + TAIL - 1), ("tspulse", 119)])
def test_the_reference_recipe_names_its_look_ahead(name, steps, tmp_path):
    recipe = run_on(name, "pump", tmp_path, "recipe=reference")["recipe"]
    assert recipe["look_ahead"] == steps
    assert "The steps before a recording's first whole window took that window's score." in recipe["leaks"]


def test_strict_refuses_the_makers_pipeline():
    with pytest.raises(RunError, match="recipe=strict does not allow .* scaled by its own statistics"):
        fitted("tspulse", whole_series=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "entity", "warns"),
    [("chronos_bolt", "realKnownCause/nyc_taxi", True), ("tspulse", "nyc_taxi", False), ("tspulse", "PEMS04", True)],
)
def test_a_run_on_data_that_the_makers_list_is_warned(name, entity, warns, tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        run_on(name, entity, tmp_path)
    assert (f"{name} was pretrained on" in caplog.text) == warns


@pytest.mark.download
@pytest.mark.parametrize("name", SMALL_REAL)
def test_the_real_weights_find_a_fault_that_stays_within_the_normal_range(name, tmp_path):
    # Hours of a day. Both networks forecast such a wave far better than one with a period of 19.
    daily = np.sin(np.arange(2500) * np.pi / 12) + np.random.default_rng(0).normal(0, 0.1, 2500)
    train, test = np.split(daily[:, None], [1000])
    test[1000:1030] = 0
    detector = fit(name, train, overrides=["trainer=cpu"], **SMALL_REAL[name])
    detector.save(path := tmp_path / "real.ckpt")
    scores = load(path).score(test)
    assert 1000 <= scores.argmax() < 1050
    assert np.median(scores[1010:1030]) > 1.5 * np.quantile(scores[:1000], 0.99)
    assert path.stat().st_size < 1e6


@pytest.mark.download
@pytest.mark.parametrize("name", SMALL_REAL)
def test_the_real_weights_clear_a_floor_that_random_scores_miss(name):
    (entity,) = data.load("synthetic", train_rows=1200, test_rows=2400).entities
    scores = fit(name, entity.train, overrides=["trainer=cpu"], **SMALL_REAL[name]).score(entity.test)
    assert evaluate(scores, entity.labels, [AUC()])["auc/pr"] > 1.5 * entity.labels.mean()


@pytest.mark.download
def test_the_real_tspulse_agrees_with_its_makers_pipeline():
    rows = readings(560, 1)
    detector = TSPulse(1, horizon=1, tail=96, whole_series=True).eval()
    theirs = makers_scores(detector.network, rows, ["forecast", "time", "fft"], 96)
    assert detector.score_series(torch.tensor(rows, dtype=torch.float32)).numpy() == pytest.approx(theirs, abs=2e-3)
