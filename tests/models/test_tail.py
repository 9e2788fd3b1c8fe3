"""model.tail: scoring by the last steps of the window."""

from functools import partial

import numpy as np
import pytest
import torch
from commands import build_detector

from tsadlab.models import LSTMAE, USAD, AxonAD, InputNorm, ModelError, RidgeForecaster, StreamVAE
from tsadlab.models.classical import POLY
from tsadlab.pipeline import fit, load
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.settings.recipe import Recipe
from tsadlab.pipeline.settings.train import resolve_train_config

WINDOW = 12
OF_WINDOWS = ("usad", "stream_vae", "axon_ad", "lstm_ae", "untrained_lstm_ae", "autoencoder")
OF_WINDOWS += ("input_norm", "standard_norm", "pca_error", "nearest_neighbor")


def with_tail(node, steps):
    torch.manual_seed(0)
    detector = build_detector(node | {"error_tail" if node["name"] == "axon_ad" else "tail": steps}, 3).eval()
    # Without a calibration on its own tail, AxonAD's terms stay comparable.
    if node["name"] != "axon_ad":
        detector.calibrate([torch.rand(3, WINDOW, 3)], [torch.rand(3, WINDOW, 3)])
    return detector


@pytest.mark.parametrize("name", OF_WINDOWS)
@torch.no_grad()
def test_a_spike_counts_only_within_the_tail_and_a_whole_tail_is_the_default(name, small_config):
    node = resolve_train_config(small_config(name))["model"] | {"window": WINDOW}
    windows = torch.rand(4, WINDOW, 3)
    assert torch.equal(with_tail(node, WINDOW).score(windows), with_tail(node, None).score(windows))
    windows[:, -3] += 100
    assert (with_tail(node, 3).score(windows) > 5 * with_tail(node, 2).score(windows)).all()


@torch.no_grad()
def test_the_scores_are_the_plain_definitions_on_the_last_steps():
    windows = torch.rand(4, WINDOW, 3)
    vae, autoencoder = StreamVAE(3, WINDOW, 8, 8, tail=2).eval(), LSTMAE(3, WINDOW, tail=2)
    normal = torch.distributions.Normal(vae(windows).rebuilt, (vae.raw_variance.exp().log1p() + 1e-4).sqrt())
    torch.testing.assert_close(vae.score(windows), -normal.log_prob(windows)[:, -2:].sum((1, 2)) / 2)
    torch.testing.assert_close(autoencoder.score(windows), (autoencoder(windows) - windows)[:, -2:].norm(dim=(1, 2)))
    torch.testing.assert_close(InputNorm(3, WINDOW, tail=2).score(windows), InputNorm(3, 2).score(windows[:, -2:]))


def test_poly_forgets_a_spike_once_it_has_left_the_tail():
    series = np.zeros((300, 1))
    series[200] = 6
    errors = POLY(1, WINDOW, tail=4).fit([series])(series)[200 - WINDOW :]
    assert errors[:WINDOW].tolist() == [0, *[3] * 4, *[0] * (WINDOW - 5)]


def test_no_stride_skips_a_step_and_a_checkpoint_keeps_the_tail(tmp_path):
    rows = np.random.default_rng(0).normal(size=(200, 2))
    detector = fit("standard_norm", rows, window=WINDOW, tail=3, overrides=["score_stride=8"])
    detector.save(tmp_path / "tail.ckpt")
    for step in range(100, 108):
        spiked = rows.copy()
        spiked[step] = 50
        (raised,) = np.nonzero((scores := detector.score(spiked)) > 30)
        assert len(raised) == 3 and step <= raised[0] < step + 3
    assert np.array_equal(load(tmp_path / "tail.ckpt").score(spiked), scores)


def test_a_centred_score_goes_to_the_middle_of_the_tail():
    sources = partial(Recipe(name="own", alignment="centred").sources, length=40)
    assert sources(USAD(2, 21))[20] == 30 and sources(USAD(2, 21, tail=5))[20] == 22


@pytest.mark.parametrize("steps", [0, -1, WINDOW + 1, 2.5, "3", True])
def test_a_tail_that_is_no_part_of_the_window_is_refused(steps):
    with pytest.raises(ModelError, match=r"model\.tail must be null or a whole number from 1 to the window, 12"):
        USAD(3, WINDOW, tail=steps)
    with pytest.raises(ModelError, match=r"model\.error_tail must be"):
        AxonAD(3, WINDOW, error_tail=steps)


def test_a_tail_is_refused_where_it_cannot_take_effect():
    with pytest.raises(ModelError, match="two_sided"):
        POLY(1, WINDOW, two_sided=True, tail=2)
    with pytest.raises(RunError, match="alignment=blocks"):
        Recipe(name="own", alignment="blocks").check(USAD(3, WINDOW, tail=2), "usad")
    with pytest.raises(RunError, match="tail"):
        fit("paano", np.zeros((300, 2)), tail=2)


class OwnNorm(InputNorm):
    def __init__(self, features, window):
        super().__init__(features, window)


class OwnForecast(RidgeForecaster):
    def __init__(self, features, lags, smoothing, ridge):
        super().__init__(features, lags, smoothing, ridge)


def test_a_class_written_before_short_start_still_fits_its_parents_config(small_config):
    node = resolve_train_config(small_config("ridge_forecaster"))["model"] | {"_target_": f"{__name__}.OwnForecast"}
    assert node["short_start"] is None and isinstance(build_detector(node, 3), OwnForecast)


def test_a_subclass_that_takes_no_tail_still_fits_its_parents_config(small_config):
    node = resolve_train_config(small_config("input_norm"))["model"] | {"_target_": f"{__name__}.OwnNorm"}
    assert node["tail"] is None and isinstance(build_detector(node, 3), OwnNorm)
