"""The LightningDataModule that feeds one detector."""

import math
from itertools import accumulate, pairwise

import numpy as np
import torch
from lightning import LightningDataModule
from torch import Tensor
from torch.utils.data import DataLoader

from ..dataset import Dataset, Entity
from ..errors import DataError
from .scaling import Scaler, clip_bounds
from .windows import Series, Windows


class WindowDataModule(LightningDataModule):
    """Batches of scaled windows (B, window, D) from the entities of `dataset`, joined in order.

    The last share `validation` of each entity's training rows is held out. The scaler, unless a fitted one is passed,
    sees all training rows and no test row. No batch carries labels. An epoch draws at most `epoch_windows` of the
    training windows, afresh each time. `clip` bounds the scaled values.

    The other keyword-only options repeat what some published code does: `test_scaler` scales the test rows on their
    own, `validate_on_test` validates on them, and `cross_joins` treats them as one recording.
    """

    def __init__(
        self,
        dataset: Dataset,
        window: int,
        scaler: str | Scaler = "minmax",
        validation: float = 0.2,
        batch_size: int = 256,
        train_stride: int = 1,
        seed: int = 0,
        epoch_windows: int | None = None,
        *,
        clip: float | list[float] | None = None,
        test_scaler: Scaler | None = None,
        validate_on_test: bool = False,
        cross_joins: bool = False,
    ) -> None:
        super().__init__()
        for key, value in {"window": window, "batch_size": batch_size, "train_stride": train_stride}.items():
            if not isinstance(value, int) or value < 1:
                raise DataError(f"{key} must be a whole number of at least 1, not {value!r}.")
        if not isinstance(validation, float) or not 0 < validation < 1:
            raise DataError(f"data.validation must be a share between 0 and 1, such as 0.2, not {validation!r}.")
        self.window, self.batch_size, self.train_stride, self.seed = window, batch_size, train_stride, seed
        self.epoch_windows, self.validate_on_test = epoch_windows, validate_on_test

        entities = dataset.entities
        if not isinstance(scaler, Scaler):
            scaler = Scaler.fit(scaler, np.concatenate([entity.train for entity in entities]))
        self.scaler = scaler
        bounds = clip_bounds(clip)

        def recordings(scale: Scaler, values: np.ndarray, joins: tuple[int, ...]) -> tuple[Tensor, ...]:
            return scale(values).clamp_(*bounds).tensor_split(joins)

        self.train_series = Series([part for e in entities for part in recordings(scaler, e.train, e.train_joins)])
        tests = [part for e in entities for part in recordings(test_scaler or scaler, e.test, e.test_joins)]
        self.test_series = Series([torch.cat(tests)] if cross_joins else tests)
        train_rows = [len(entity.train) for entity in entities]
        self.fit_rows = [sum(rows_to_fit(entity, validation)) for entity in entities]
        self.fit_rows_by_recording = [rows for entity in entities for rows in rows_to_fit(entity, validation)]
        self.has_test_joins, self.cross_joins = len(tests) > 1, cross_joins
        # Which of the recordings belong to each entity.
        self.train_slices = _slices([len(entity.train_joins) + 1 for entity in entities])
        self.test_slices = _slices([len(entity.test_joins) + 1 for entity in entities])
        # Data without any training row is only scored.
        if any(train_rows) and not any(self.fit_rows):
            raise DataError(f"{dataset.name} has too few training rows to hold out {validation:.0%} for validation.")

    def train_dataloader(self) -> DataLoader[Tensor]:
        return self.windows("train", self.train_stride).loader(
            self.batch_size, self.seed, self.epoch_windows, shared=True
        )

    def val_dataloader(self) -> DataLoader[Tensor]:
        """As sparse as an epoch's training windows, but always the same. They may reach back into the training rows."""
        thinning = math.ceil(len(self.windows("train", self.train_stride)) / (self.epoch_windows or math.inf))
        split = "test" if self.validate_on_test else "validation"
        return self.windows(split, self.train_stride * max(thinning, 1)).loader(self.batch_size, shared=True)

    def test_dataloader(self) -> DataLoader[Tensor]:
        """One window for each test step, in order."""
        return self.windows("test").loader(self.batch_size)

    def predict_dataloader(self) -> DataLoader[Tensor]:
        return self.test_dataloader()

    def windows(self, split: str, stride: int = 1) -> Windows:
        """The windows that end at every `stride`-th step of "train", "validation" or "test", in order."""
        series, first, stop = self._bounds(split)
        # Only a recording shorter than the window contributes a padded one.
        if split == "train" or stride > 1:
            first = torch.maximum(first, stop.clamp(max=self.window) - 1)
        chosen = (series.position >= first) & (series.position < stop) & ((series.position - first) % stride == 0)
        return Windows(series, chosen.nonzero()[:, 0], self.window)

    def blocks(self, split: str, stride: int, ahead: int) -> tuple[Windows, Tensor]:
        """Cut each recording into blocks of `stride` steps, each with a window that ends `ahead` after its first step.

        Returns the N windows that `split` needs, and for each of its steps a place among their N * stride steps.
        """
        series, first, stop = self._bounds(split)
        steps = ((series.position >= first) & (series.position < stop)).nonzero()[:, 0]
        within = series.position[steps] % stride
        starts, block = (steps - within).unique_consecutive(return_inverse=True)
        return Windows(series, starts, self.window, ahead), block * stride + within

    def _bounds(self, split: str) -> tuple[Series, Tensor, Tensor]:
        """The series of `split`, and for each of its steps (T,) the positions at which the split starts and stops."""
        series = self.test_series if split == "test" else self.train_series
        zeros = [0] * len(series.lengths)
        fitted = self.fit_rows_by_recording
        first = fitted if split == "validation" else zeros
        return series, series.per_step(first), series.per_step(fitted if split == "train" else series.lengths)


def rows_to_fit(entity: Entity, validation: float) -> list[int]:
    """For each training recording of `entity`, how many of its rows come before the share `validation` of all."""
    rows = len(entity.train)
    fit = max(0, rows - max(1, round(validation * rows)))
    return [max(0, min(stop, fit) - first) for first, stop in pairwise((0, *entity.train_joins, rows))]


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(first, stop) for first, stop in pairwise(accumulate(sizes, initial=0))]
