"""What every detector in conf/model must do."""

import math
import pickle
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import torch
from commands import fit, train

from tsadlab.data import Dataset, Entity, load
from tsadlab.data.preparation.steps import Preparation
from tsadlab.evaluation import AUC, evaluate
from tsadlab.pipeline.detection.checkpoint import Checkpoint, read_checkpoints
from tsadlab.pipeline.detection.preparing import Prepared
from tsadlab.pipeline.detection.scoring.prepared import PreparedDetector
from tsadlab.pipeline.detection.scoring.splits import score, score_split
from tsadlab.pipeline.settings.config import plain

QUICK = ("trainer.max_epochs=2", "epoch_windows=32", "data.batch_size=16", "protocols=pointwise")
# Test lengths that are no multiple of a window or stride. The last recording is shorter than most windows.
LENGTHS = {"a": 101, "b": 53, "c": 2}
# In the middle of a block of the scoring stride.
CUT = 40
NORMS = ("input_norm", "standard_norm", "untrained_lstm_ae")
BLIND = ("random", "position")
WITH_CHANNEL_ERRORS = (
    "auto",
    *("usad", "lstm_vae", "gdn", "anomaly_transformer", "omni_anomaly", "mscred", "lstm_ae", "telemanom", "tranad"),
    *("mtad_gat", "timesnet", "stream_vae", "axon_ad", "lstm_forecaster", "cnn_forecaster", "autoencoder"),
    *("untrained_lstm_ae", "sensor_range", "nearest_neighbor", "pca_error", "standard_norm", "ridge_forecaster"),
    *("ensemble", "chronos_bolt", "chronos_2", "tspulse"),
)


def recordings(features=3, lengths=LENGTHS):
    rng = np.random.default_rng(0)
    entities = [
        Entity(name, rng.normal(size=(rows, features)), rng.normal(size=(rows, features)), np.arange(rows) % 9 == 1)
        for name, rows in lengths.items()
    ]
    return Dataset("toy", tuple(entities), joined=True)


def with_first(dataset, **changes):
    return replace(dataset, entities=(replace(dataset.entities[0], **changes), *dataset.entities[1:]))


def train_on(dataset, config, folder):
    with patch("tsadlab.pipeline.workflow.models.load_dataset", return_value=dataset):
        return train(config, folder), pd.read_parquet(folder / "scores.parquet")


def one_finite_score_for_each_step(scores, dataset):
    return scores.shape == (dataset.summary()["test_rows"],) and np.isfinite(scores).all()


@pytest.fixture(scope="module")
def config(model, small_config, device):
    return small_config(model, *QUICK, "score_stride=3", f"trainer.accelerator={device}")


@pytest.fixture(scope="module")
def run(config, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder, *train_on(recordings(), config, folder)


@pytest.fixture
def restored(model, config, run, device):
    """`restored(dataset)` is the run's detector, ready to score `dataset`. An estimator has no checkpoint."""
    if model == "estimator":
        return lambda dataset: fit(plain(config), "toy", dataset)
    return lambda dataset: read_checkpoints(run[0])[0].restore("toy", dataset, device)


def test_every_step_has_one_finite_score_in_order(run, device):
    _, record, table = run
    assert torch.device(record["resources"]["device"]).type == device.type
    assert list(zip(table.entity, table.step, strict=True)) == [(n, t) for n in LENGTHS for t in range(LENGTHS[n])]
    assert np.isfinite(table.score).all()
    assert record["recipe"] == {"name": "strict", "leaks": [], "look_ahead": 0}
    assert record["look_ahead_check"] == "passed"


def test_labels_and_later_values_change_no_checkpoint_threshold_or_earlier_score(model, config, run, tmp_path):
    folder, record, table = run
    first = recordings().entities[0]
    later = np.arange(len(first.test))[:, None] > CUT
    changed = with_first(recordings(), test=np.where(later, 50 - 9 * first.test, first.test), labels=~first.labels)
    other_record, other = train_on(changed, config, tmp_path)

    if model != "estimator":
        assert (tmp_path / "checkpoints/toy.ckpt").read_bytes() == (folder / "checkpoints/toy.ckpt").read_bytes()
    assert other_record["metrics"]["pointwise/threshold_at_val"] == record["metrics"]["pointwise/threshold_at_val"]
    # The recordings after the join must not notice either.
    untouched = (table.entity != "a") | (table.step <= CUT)
    assert other.score[untouched].equals(table.score[untouched])
    assert other.score.equals(table.score) == (model in BLIND)


def test_a_reloaded_checkpoint_gives_the_same_scores(run, restored):
    assert np.array_equal(score(restored(recordings())).test, run[2].score)


def test_a_detector_that_has_scored_can_be_pickled(run, restored):
    fitted = restored(recordings())
    score(fitted)
    copied = replace(fitted, detector=pickle.loads(pickle.dumps(fitted.detector)))
    assert np.array_equal(score(copied).test, run[2].score)


def test_scores_do_not_depend_on_the_batch_size(run, restored):
    fitted = restored(recordings())
    one_by_one = replace(fitted.settings, batches=replace(fitted.settings.batches, batch_size=1))
    assert score(replace(fitted, settings=one_by_one)).test == pytest.approx(
        run[2].score.to_numpy(), rel=1e-4, abs=1e-5
    )


def test_scores_do_not_depend_on_where_the_data_ends(run, restored):
    first = recordings().entities[0]
    cut_short = with_first(recordings(), test=first.test[: CUT + 1], labels=first.labels[: CUT + 1])
    scores = score(restored(cut_short)).test[: CUT + 1]
    assert scores == pytest.approx(run[2].score[: CUT + 1].to_numpy(), rel=1e-4, abs=1e-5)


def test_pieces_of_any_size_with_a_save_and_a_resume_between_them_equal_one_call(config, tmp_path):
    settings = plain(config) | {"smoothing": 3}
    rng = np.random.default_rng(1)
    train_rows, rows = rng.normal(size=(240, 4)), rng.normal(size=(151, 4))
    rows[[0, 17, 18, 90], [0, 2, 2, 3]] = np.nan
    dataset = Dataset("toy", (Entity("toy", train_rows, rows, None),), joined=True)
    prepared = Prepared.of(dataset, Preparation(drop=[1], downsample=2))
    fitted = fit(settings, "toy", prepared.groups["toy"])
    scores, errors = score_split(fitted, "test", torch.Tensor.float)
    module = PreparedDetector(Checkpoint.of(fitted, settings, prepared, scores))

    whole, _ = module.advance(rows, module.start(), is_last=True)
    found, state = [], module.start()
    for piece in np.split(rows, [1, 2, 3, 3, 8, 18, 19, 20, 21, 64, 65, 130]):
        part, state = module.advance(piece, state, is_last=len(found) == 12)
        found.append(part)
        np.savez(tmp_path / "state.npz", **state.get_state())
        with np.load(tmp_path / "state.npz") as saved:
            (state := module.start()).set_state(dict(saved))

    assert len(scores) == 76
    for parts in (found, [whole]):
        assert torch.cat([part.scores for part in parts]).numpy() == pytest.approx(scores, rel=1e-4, abs=1e-5)
        if errors is not None:
            assert torch.cat([part.channels for part in parts]).numpy() == pytest.approx(errors, rel=1e-4, abs=1e-5)
    # Scoring has left the module as it was.
    assert torch.equal(module(rows), whole.scores)


@pytest.mark.parametrize(("features", "rows"), [(1, 31), (123, 13), (2, 3)])
def test_one_feature_many_features_and_only_a_recording_shorter_than_the_window(config, features, rows):
    dataset = recordings(features, {"a": rows})
    assert one_finite_score_for_each_step(score(fit(plain(config), "toy", dataset)).test, dataset)


def test_a_constant_channel_that_moves_in_the_test_part_is_noticed_and_named(model, config):
    dataset = recordings(lengths={"a": 101})
    entity = dataset.entities[0]
    entity.train[:, 1] = entity.test[:, 1] = 7
    entity.test[60:, 1] = 27
    fitted = fit(plain(config), "toy", dataset)
    scores = score(fitted)
    assert one_finite_score_for_each_step(scores.test, dataset)
    # THOC's score is an angle, which a large value need not widen.
    if model not in (*BLIND, "thoc"):
        assert scores.test[75:].mean() > scores.test[:60].mean()
    assert (scores.channels is not None) == fitted.detector.has_channel_errors == (model in WITH_CHANNEL_ERRORS)
    if scores.channels is not None:
        assert (scores.channels[75:, 0] == 1).all()


def test_the_reference_recipe_runs_on_the_paper_budget(model, small_config, device):
    settings = ("recipe=reference", "budget=paper", "trainer.max_epochs=1", f"trainer.accelerator={device}")
    config = plain(small_config(model, *settings))
    dataset = recordings(lengths={"a": 31, "b": 23})
    assert one_finite_score_for_each_step(score(fit(config, "toy", dataset)).test, dataset)


def test_mixed_precision_keeps_every_loss_finite(config):
    settings = plain(config)
    settings["trainer"]["precision"] = "bf16-mixed"
    fitted = fit(settings, "toy", recordings())
    assert len(fitted.history) == (2 if fitted.detector.trainable else 0)
    assert all(math.isfinite(figure) for epoch in fitted.history for figure in epoch.values())
    assert one_finite_score_for_each_step(score(fitted).test, recordings())


def test_detection_on_synthetic_data_clears_a_floor_that_random_scores_miss(model, config):
    if model == "chronos_2":
        pytest.skip("Its random weights miss the floor, and the real ones are too large to download for a test.")
    settings = plain(config) | {"epoch_windows": None, "score_stride": 1}
    settings["data"]["batch_size"], settings["trainer"]["max_epochs"] = 32, 3
    # On min-max scaled data the norms miss every dip, and the VAEs need far longer to start using their latents.
    if model in (*NORMS, "lstm_vae", "omni_anomaly"):
        settings["data"]["scaler"] = "standard"
    dataset = load("synthetic", train_rows=1200, test_rows=2400)
    labels = dataset.entities[0].labels
    scores = score(fit(settings, "synthetic", dataset)).test
    if model in NORMS:
        # A norm sees size alone, so its floor is on the one-step spikes.
        spikes = labels & ~np.roll(labels, 1) & ~np.roll(labels, -1)
        assert scores[spikes].min() > np.quantile(scores[~labels], 0.99)
    else:
        # Chance is the share of anomalous steps.
        assert (evaluate(scores, labels, [AUC()])["auc/pr"] > 1.5 * labels.mean()) == (model not in BLIND)
