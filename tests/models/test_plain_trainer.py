"""A detector in a Lightning Trainer of the user's own."""

import pytest
import torch
from lightning import Trainer
from torch.utils.data import DataLoader

from tsadlab.data import load
from tsadlab.data.preparation.datamodule import WindowDataModule
from tsadlab.models import GDN, USAD, ModelError, PCAError
from tsadlab.models.online import ZScore
from tsadlab.pipeline import fit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
DATASET = load("synthetic", features=5, train_rows=400, test_rows=400)
ROWS = DATASET.entities[0]


def trainer(**settings):
    quiet = {
        "logger": False,
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
    }
    return Trainer(**{"max_epochs": 1, "accelerator": "cpu"} | quiet | settings)


@pytest.mark.parametrize("through_datamodule", [True, False])
def test_fit_calibrates_and_gives_the_pipelines_scores(through_datamodule):
    detector, data = PCAError(5), WindowDataModule(DATASET, window=1)
    if through_datamodule:
        trainer().fit(detector, datamodule=data)
    else:
        trainer().fit(detector, DataLoader(torch.cat(list(data.train_dataloader())), batch_size=64))
    scores = torch.cat(trainer().predict(detector, datamodule=data))
    assert scores.numpy() == pytest.approx(fit("pca_error", ROWS.train).score(ROWS.test), rel=1e-3, abs=1e-6)


def test_fit_sets_the_starting_weights_once(monkeypatch):
    calls = []
    monkeypatch.setattr(USAD, "initialise", lambda _, train: calls.append(sum(map(len, train))))
    detector = USAD(5)
    for _ in range(2):
        trainer(limit_train_batches=1).fit(detector, datamodule=WindowDataModule(DATASET, window=5))
    assert calls == [320 - 4]


def test_predict_refuses_until_the_detector_is_calibrated():
    detector, data = GDN(5), WindowDataModule(DATASET, window=9)
    with pytest.raises(ModelError, match="not calibrated"):
        trainer().predict(detector, datamodule=data)
    with torch.no_grad():
        detector.eval().calibrate(data.train_dataloader(), data.val_dataloader())
    assert len(torch.cat(trainer().predict(detector, datamodule=data))) == 400
    with pytest.raises(ModelError, match="whole recordings"):
        trainer().predict(ZScore(features=5, window=9), datamodule=data)


def test_load_from_checkpoint_still_loads_and_points_to_load(tmp_path):
    detector = fit("pca_error", ROWS.train)
    detector.save(tmp_path / "pca.ckpt")
    with pytest.warns(UserWarning, match="tsadlab.pipeline.load"):
        module = PCAError.load_from_checkpoint(tmp_path / "pca.ckpt")
    assert module.is_calibrated and torch.equal(module.basis.cpu(), detector.module.basis.cpu())
