"""Take many small batches in one step of Lightning, whose hooks cost as much as such a batch's arithmetic.

The batches, the optimiser steps and so the weights are the same. It is only done where nothing looks at single batches.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from lightning import LightningDataModule
from torch import Tensor
from torch.utils.data import DataLoader

from ....data.preparation.datamodule import WindowDataModule
from ....models import Detector
from ...settings.trainer import TrainerSettings
from .history import History

BATCHES = 32
# Arguments of the Trainer that neither count batches nor hook into them.
HARMLESS = ("accelerator", "devices", "precision", "deterministic", "benchmark", "min_epochs", "enable_checkpointing")


def can_bundle(detector: Detector, settings: TrainerSettings) -> bool:
    """A subclass must ask for it anew, since it may use hooks that its base does not."""
    is_plain = settings.strategy in (None, "auto") and settings.others.get("precision", "32-true") == "32-true"
    return vars(type(detector)).get("has_short_steps", False) and is_plain and settings.others.keys() <= set(HARMLESS)


class Bundles:
    """The batches of `loader`, in lists of `BATCHES`."""

    # Lightning takes whatever has a `dataset` for a DataLoader.
    batch_sampler = None

    def __init__(self, loader: DataLoader[Tensor]) -> None:
        self.dataset, self.sampler, self._batches = loader.dataset, loader.sampler, len(loader)

    def __len__(self) -> int:
        return -(-self._batches // BATCHES)

    def __iter__(self) -> Iterator[list[Tensor]]:
        indices = iter(self.sampler)
        while bundle := [self.dataset[index] for index in islice(indices, BATCHES)]:
            yield bundle


class BundledData(LightningDataModule):
    def __init__(self, data: WindowDataModule) -> None:
        super().__init__()
        self.data = data

    def train_dataloader(self) -> Bundles:
        return Bundles(self.data.train_dataloader())

    def val_dataloader(self) -> Bundles:
        return Bundles(self.data.val_dataloader())


@contextmanager
def stepping_through_bundles(detector: Detector, history: History) -> Iterator[None]:
    """Inside, the steps of `detector` take a list of batches, and report each to `history` themselves."""
    validate, was_automatic = detector.validation_step, detector.automatic_optimization

    def training_step(bundle: Sequence[Tensor]) -> None:
        for windows in bundle:
            history.add("train", detector.optimise(windows, detector.trainer.optimizers), len(windows))

    def validation_step(bundle: Sequence[Tensor]) -> None:
        for windows in bundle:
            history.add("val", validate(windows), len(windows))

    # Replaced on the instance, because Lightning's own step for each batch is slower: see benchmarks/bundles.py.
    vars(detector).update(training_step=training_step, validation_step=validation_step)
    detector.automatic_optimization = False
    try:
        yield
    finally:
        detector.automatic_optimization = was_automatic
        del vars(detector)["training_step"], vars(detector)["validation_step"]
