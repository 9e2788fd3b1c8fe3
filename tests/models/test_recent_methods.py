"""Properties that follow from the recent detectors' definitions."""

import commands
import numpy as np
import pytest
import torch
from commands import config, describe_recipe
from torch import nn

from tsadlab.data import load
from tsadlab.models import AxonAD, PaAno, Telemanom, TimesNet, TranAD
from tsadlab.models.classical import KMeans
from tsadlab.pipeline import fit
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.settings.config import plain
from tsadlab.pipeline.settings.recipe import Recipe

ROWS = np.random.default_rng(0).normal(size=(150, 3))


def test_tranads_second_decoder_learns_nothing_in_the_first_epoch():
    detector = TranAD(3)
    detector.losses(torch.rand(4, 10, 3))["loss"].backward()
    moved = [any(weight.grad.any() for weight in decoder.parameters()) for decoder in detector.decoders]
    assert moved == [True, False]


def test_telemanom_trains_its_targets_on_the_steps_that_follow():
    detector, windows = Telemanom(2, lags=3, horizon=2, every_step=False).eval(), torch.rand(4, 5, 2)
    detector.targets = [1]
    expected = (detector(windows[:, :3], 2)[:, -1, :, 1] - windows[:, 3:, 1]).square().mean()
    assert detector.losses(windows)["loss"].item() == pytest.approx(expected.item())


def test_timesnets_one_cropped_kernel_is_the_mean_of_its_six():
    block, steps = TimesNet(3, window=12, periods=1).blocks[0], torch.sin(torch.arange(12) * torch.pi / 2)
    steps = steps[None, :, None] * torch.rand(8)

    def inception(layer, images):
        pairs = enumerate(zip(layer.weights, layer.biases, strict=True))
        return torch.stack([nn.functional.conv2d(images, *pair, padding=margin) for margin, pair in pairs]).mean(0)

    found = inception(block.narrow, nn.functional.gelu(inception(block.widen, steps.mT.unflatten(2, (3, 4)))))
    assert torch.allclose(block(steps, False), steps + found.flatten(2).mT, atol=1e-6)


def test_axon_ads_predicted_query_depends_on_the_31_steps_before_it():
    detector, steps = AxonAD(3, 50, 16, 2).eval(), torch.randn(1, 16, 50, requires_grad=True)
    detector.predictor(steps)[0, :, 40].sum().backward()
    assert steps.grad[0].any(0).nonzero()[:, 0].tolist() == list(range(9, 40))
    windows = torch.randn(2, 50, 3)
    assert torch.allclose(detector(windows, 5)[1], detector(windows, 50)[1][:, -5:], atol=1e-6)


def test_axon_ads_target_trails_its_encoder():
    detector = fit("axon_ad", ROWS, window=6, width=8, tail=2, overrides=["trainer.max_epochs=1", "epoch_windows=8"])
    # After one step of Adam, each weight has moved by the learning rate, and its copy by a tenth of that.
    gaps = (detector.module.encoder.embedding.weight - detector.module.target.embedding.weight).abs()
    assert gaps.median().item() == pytest.approx(0.9 * 5e-4, rel=0.01)


def test_paano_ignores_each_channels_level_and_gain_and_remembers_real_patches(monkeypatch):
    monkeypatch.setattr("tsadlab.models.deep.paano.FEWEST_MEMORIES", 20)
    detector, windows = PaAno(3, 8, (8, 8, 8, 8), neighbors=1).eval(), torch.randn(60, 18, 3)
    with torch.no_grad():
        detector.calibrate([windows], [])
        scores = detector.score(windows)
        assert torch.allclose(detector.score(windows * torch.tensor([2, 5, 9]) + 7), scores, atol=1e-6)
    assert len(detector.memory) == 20 == (scores < 1e-12).sum()


def test_one_cluster_gives_the_distance_to_the_mean_standardised_window():
    detector, rows = KMeans(3, window=4, clusters=1), torch.tensor(ROWS)
    detector.calibrate_series([rows], [150])
    table = rows.unfold(0, 4, 1).flatten(1)
    table = (table - table.mean(1, keepdim=True)) / table.std(1, keepdim=True)
    assert torch.allclose(detector.score_series(3 * rows + 8)[3:], (table - table.mean(0)).norm(dim=1))


@pytest.mark.parametrize("data", ["tsb_ad", "msl"])
def test_timesnet_shares_periods_in_the_authors_recipes_alone(data):
    composed = [config("train", "model=timesnet", f"data={data}", f"recipe={x}") for x in ("strict", "tsb_ad")]
    assert [each.model.batch_periods for each in composed] == [False, True]


def test_timesnet_with_shared_periods_declares_how_far_it_looks_ahead():
    detector, windows = TimesNet(3, window=8, periods=1, batch_periods=True).eval(), torch.randn(5, 8, 3)
    with pytest.raises(RunError, match="whole batch"):
        Recipe().check(detector, "timesnet")
    waves = [torch.cos(torch.arange(8) * 2 * torch.pi / period)[:, None].expand(4, 8, 3) for period in (2, 8)]
    first, other = (detector.score(torch.cat([windows[:1], later]))[0] for later in waves)
    assert first != other
    # The batch's last window ends four strides after its first.
    assert Recipe("tsb_ad").describe(detector, joins=False, batch_size=5, score_stride=3)["look_ahead"] == 12


@pytest.mark.slow
def test_a_run_of_timesnet_states_the_look_ahead_of_its_batches():
    settings = ("recipe=tsb_ad", "data.batch_size=16", "score_stride=2", "trainer.max_epochs=0", "model.window=8")
    resolved = plain(config("train", "model=timesnet", *settings))
    recipe = describe_recipe(commands.fit(resolved, "toy", load("synthetic", train_rows=240, test_rows=240)))
    # To the end of a window of 8, and 15 strides to the end of a batch.
    assert recipe["look_ahead"] == 7 + 15 * 2 and "whole batch" in " ".join(recipe["leaks"])
