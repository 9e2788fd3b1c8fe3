"""USAD beside plain PyTorch loops, written from descriptions of the paper and of the authors' code."""

import re
from inspect import signature
from pathlib import Path

import pytest
import torch
from commands import SMALL, config, run_train, stored_scores
from lightning import Trainer
from omegaconf import OmegaConf
from torch import nn
from torch.testing import assert_close
from torch.utils.data import DataLoader

from tsadlab.models import USAD, ModelError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")

MANUAL = (Path(__file__).parents[2] / "docs/deep.md").read_text(encoding="utf-8")
FEATURES, WINDOW, LATENT, EPOCHS = 4, 6, 5, 4
WINDOWS = torch.rand(24, WINDOW, FEATURES, generator=torch.Generator().manual_seed(0)).square()
BATCHES = DataLoader(WINDOWS, batch_size=8, generator=torch.Generator())


def configured(*overrides):
    """The detector that these overrides of train.py describe, started as a run starts it."""
    model = config("train", "~baselines", f"model.window={WINDOW}", f"model.latent={LATENT}", *overrides).model
    settings = {key: value for key, value in OmegaConf.to_object(model).items() if key in signature(USAD).parameters}
    torch.manual_seed(0)
    usad = USAD(FEATURES, **settings)
    with torch.no_grad():
        usad.initialise(BATCHES)
    return usad


def train(usad, epochs=EPOCHS, ckpt_path=None):
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = Trainer(accelerator="cpu", max_epochs=epochs, **quiet)
    trainer.fit(usad, BATCHES, BATCHES, ckpt_path=ckpt_path)
    return trainer


def plain_loop(clear_all):
    """The trained weights, and the errors of A1(W) and A2(A1(W)) for each window. The paper clears all gradients."""
    torch.manual_seed(0)
    n = WINDOW * FEATURES

    def network(a, b, c, d, last):
        return nn.Sequential(nn.Linear(a, b), nn.ReLU(), nn.Linear(b, c), nn.ReLU(), nn.Linear(c, d), last)

    encoder = network(n, n // 2, n // 4, LATENT, nn.ReLU())
    one, two = (nn.Sequential(encoder, network(LATENT, n // 4, n // 2, n, nn.Sigmoid())) for _ in range(2))
    both = nn.ModuleList([one, two])
    players = [(one, +1, torch.optim.Adam(one.parameters())), (two, -1, torch.optim.Adam(two.parameters()))]

    def error(rows, rebuilt):
        return ((rows - rebuilt) ** 2).mean(1)

    for epoch in range(1, EPOCHS + 1):
        for rows in WINDOWS.flatten(1).split(8):
            for own, sign, adam in players:
                loss = error(rows, own(rows)) / epoch + sign * (1 - 1 / epoch) * error(rows, two(one(rows)))
                loss.mean().backward()
                adam.step()
                (both if clear_all else adam).zero_grad()
    rows = WINDOWS.flatten(1)
    return list(both.parameters()), error(rows, one(rows)), error(rows, two(one(rows)))


def test_the_reference_recipe_trains_and_scores_as_the_authors_code_does():
    usad = configured("recipe=reference")
    train(usad)
    weights, first, adversarial = plain_loop(clear_all=False)
    assert_close(list(usad.parameters()), weights)
    assert_close(usad.score(WINDOWS), (first + adversarial) / 2)


def test_the_default_follows_the_papers_gradients_and_scores_by_the_first_autoencoder():
    usad = configured("model.start_at_mean=false", "model.least_widths=[1,1]")
    train(usad)
    weights, first, _ = plain_loop(clear_all=True)
    assert_close(list(usad.parameters()), weights)
    assert_close(usad.score(WINDOWS), first)


def test_a_resumed_run_gets_its_stale_gradients_back(tmp_path):
    whole, halted, resumed = (USAD(FEATURES, WINDOW, stale_gradients=True, start_at_mean=False) for _ in range(3))
    halted.load_state_dict(whole.state_dict())
    train(whole)
    train(halted, epochs=2).save_checkpoint(tmp_path / "halted.ckpt")
    train(resumed, ckpt_path=tmp_path / "halted.ckpt")
    assert_close(resumed.state_dict(), whole.state_dict(), rtol=0, atol=0)


def test_the_validation_loss_ignores_the_second_decoder_even_where_the_score_does_not():
    usad = configured("model.alpha=0.5")
    loss, scores = usad.validation_step(WINDOWS)["loss"], usad.score(WINDOWS)
    nn.init.constant_(usad.decoder2[-2].bias, 9)
    assert usad.validation_step(WINDOWS)["loss"] == loss
    assert (usad.score(WINDOWS) > scores).all()


def test_without_the_game_each_loss_is_that_of_the_first_epoch():
    plain, usad = USAD(FEATURES, WINDOW, adversarial=False), USAD(FEATURES, WINDOW)
    usad.load_state_dict(plain.state_dict())
    assert all(plain.player_loss(WINDOWS, player, 9) == usad.player_loss(WINDOWS, player, 1) for player in (1, 2))


@torch.no_grad()
def test_the_decoders_start_at_the_training_mean():
    usad = USAD(2)
    windows = torch.tensor([0.01, 0.9]).expand(4, 5, 2)
    usad.initialise([windows])
    assert usad.score(windows).max() < 1e-3


def test_the_manuals_settings_give_the_scores_of_the_first_release(tmp_path):
    overrides = re.search(r"```sh\npython train.py (model.alpha=0.5 model.watch=score.*?)\n```", MANUAL, re.DOTALL)[1]
    overrides = overrides.replace("\\", "").split()
    run = run_train(tmp_path, *overrides, *SMALL, "trainer.max_epochs=10", "~baselines", "trainer=cpu")
    # From commit a0dccd3, without the overrides.
    assert (run["epoch_kept"]["synthetic"], len(run["history"]["synthetic"])) == (8, 10)
    released = [0.0697725, 0.118735, 0.148048, 0.0173236, 0.17978]
    assert stored_scores(tmp_path)[::80] == pytest.approx(released, rel=1e-3)


@pytest.mark.slow
def test_the_default_run_learns_during_the_game_and_detects(tmp_path):
    run = run_train(tmp_path, "~baselines", "chance.shifts=0", "protocols=pointwise")
    losses, kept = [epoch["val/loss"] for epoch in run["history"]["synthetic"]], run["epoch_kept"]["synthetic"]
    assert kept > 1 and losses[-1] < losses[0]
    assert run["metrics"]["pointwise/f1"] >= 0.6


@pytest.mark.parametrize("setting", [{"watch": "second"}, {"least_widths": [4]}, {"stale_gradients": "yes"}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ModelError, match=f"model.{next(iter(setting))} must be"):
        USAD(FEATURES, **setting)
