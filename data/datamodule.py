"""The LightningDataModule that feeds one detector."""

import numpy as np
from lightning import LightningDataModule
from torch import Tensor
from torch.utils.data import DataLoader

from .dataset import Dataset
from .errors import DataError
from .scaling import Scaler
from .windows import Series, Windows


class WindowDataModule(LightningDataModule):
    """Batches of scaled windows (B, window, D) from the entities of `dataset`, joined in order.

    The last share `validation` of each entity's training rows is held out. The scaler, unless a fitted one is passed,
    sees all training rows and no test row. No batch carries labels.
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
    ) -> None:
        super().__init__()
        for key, value in {"window": window, "batch_size": batch_size, "train_stride": train_stride}.items():
            if not isinstance(value, int) or value < 1:
                raise DataError(f"{key} must be a whole number of at least 1, not {value!r}.")
        if not isinstance(validation, float) or not 0 < validation < 1:
            raise DataError(f"data.validation must be a share between 0 and 1, such as 0.2, not {validation!r}.")
        self.window, self.batch_size, self.train_stride, self.seed = window, batch_size, train_stride, seed

        entities = dataset.entities
        if not isinstance(scaler, Scaler):
            scaler = Scaler.fit(scaler, np.concatenate([entity.train for entity in entities]))
        self.scaler = scaler
        self.train_series = Series([scaler(entity.train) for entity in entities])
        self.test_series = Series([scaler(entity.test) for entity in entities])
        self.fit_rows = [rows - max(1, round(validation * rows)) for rows in self.train_series.lengths]
        if not any(self.fit_rows):
            raise DataError(f"{dataset.name} has too few training rows to hold out {validation:.0%} for validation.")

    def train_dataloader(self) -> DataLoader[Tensor]:
        series = self.train_series
        fit_rows = series.per_step(self.fit_rows)
        # Only a recording shorter than the window contributes a padded one.
        since_first_full = series.position - (fit_rows.clamp(max=self.window) - 1)
        chosen = (since_first_full >= 0) & (since_first_full % self.train_stride == 0) & (series.position < fit_rows)
        return self._windows(series, chosen).loader(self.batch_size, self.seed)

    def val_dataloader(self) -> DataLoader[Tensor]:
        """One window for each validation step; it may reach back into the rows trained on."""
        series = self.train_series
        return self._windows(series, series.position >= series.per_step(self.fit_rows)).loader(self.batch_size)

    def test_dataloader(self) -> DataLoader[Tensor]:
        """One window for each test step, in order."""
        return self._windows(self.test_series, self.test_series.position >= 0).loader(self.batch_size)

    def predict_dataloader(self) -> DataLoader[Tensor]:
        return self.test_dataloader()

    def _windows(self, series: Series, chosen: Tensor) -> Windows:
        return Windows(series, chosen.nonzero()[:, 0], self.window)
