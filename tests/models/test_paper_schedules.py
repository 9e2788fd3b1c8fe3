"""`budget=paper` in optimiser steps, beside the authors' schedules and the counts in each model's file."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from commands import config

from tsadlab.data import Dataset, Entity
from tsadlab.data.preparation.datamodule import WindowDataModule

pytestmark = pytest.mark.slow

MODELS = Path(__file__).parents[2] / "conf/model"
WINDOWS = {"usad": 5, "lstm_vae": 50, "gdn": 9, "anomaly_transformer": 100, "dagmm": 1, "omni_anomaly": 100}
WINDOWS |= {"mscred": 100, "thoc": 100, "lstm_ae": 120, "telemanom": 260, "tranad": 10, "mtad_gat": 101}
WINDOWS |= {"timesnet": 100, "axon_ad": 100, "stream_vae": 100, "paano": 194}
# The training rows of each of MSL's 27 channels.
MSL = [2158, 764, 3675, 2074, 1451, 2244, 2598, 2511, 3342, 2209, 2208, 2037, 2076, 2032]
MSL += [1565, 1587, 4308, 3969, 2880, 3682, 926, 1145, 1145, 2272, 2272, 748, 439]
# In all, as published.
ROWS = {"msl": 58_317, "smap": 135_183, "smd": 708_405}


@cache
def composed(model, *overrides):
    return config("train", f"model={model}", "~baselines", *overrides)


def steps(settings, recordings, validation=None):
    """The batches that the training loader gives in all epochs, for recordings of these lengths."""
    entities = tuple(Entity(str(n), np.zeros((rows, 1)), np.zeros((1, 1)), None) for n, rows in enumerate(recordings))
    data = WindowDataModule(
        Dataset("rows", entities, joined=True),
        WINDOWS[settings.model.name],
        "none",
        validation or settings.data.validation,
        settings.data.batch_size,
        settings.data.train_stride,
        epoch_windows=settings.epoch_windows,
    )
    return settings.trainer.max_epochs * len(data.train_dataloader())


@pytest.mark.parametrize(
    ("data", "expected"), [("data=msl", 684), ("data=smap", 1584), ("data=smd data.joined=true", 280)]
)
def test_anomaly_transformer_takes_the_authors_steps_on_the_authors_rows(data, expected):
    settings = composed("anomaly_transformer", "budget=paper", *data.split())
    # The authors join the recordings and hold nothing out.
    assert steps(settings, [ROWS[settings.data.name]], validation=1e-9) == expected


@pytest.mark.parametrize(("data", "recordings"), [("data=msl", MSL), ("data=smd", [23_688])])
def test_anomaly_transformer_trains_longer_on_the_paper_budget_than_on_the_laptop_one(data, recordings):
    paper = composed("anomaly_transformer", "budget=paper", data)
    assert steps(paper, recordings) > steps(composed("anomaly_transformer"), recordings)


@pytest.mark.parametrize("model", WINDOWS)
def test_a_models_file_gives_the_steps_of_its_paper_schedule(model):
    text = (MODELS / f"{model}.yaml").read_text(encoding="utf-8").replace(",", "")
    on_msl, on_smd = re.search(r"Up to (\d+) optimiser steps on MSL and (\d+) on SMD's machine-1-6", text).groups()
    assert int(on_msl) == steps(composed(model, "budget=paper", "data=msl"), MSL)
    assert int(on_smd) == steps(composed(model, "budget=paper", "data=smd"), [23_688])


@pytest.mark.parametrize("model", ["usad", "dagmm", "mscred"])
def test_a_method_published_without_early_stopping_keeps_its_last_epoch(model):
    assert not composed(model, "budget=paper", "data=msl").early_stopping.keep_best
    assert not composed(model, "recipe=reference").early_stopping.keep_best
