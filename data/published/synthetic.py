"""Seeded data that needs no download, with the three kinds of anomaly in Kim et al. (AAAI 2022)."""

import numpy as np

from ..dataset import Dataset, Entity
from ..errors import DataError

PERIODS = (50, 80, 125)
NOISE = 0.05
EVENTS = 12
MIN_ROWS = 20 * EVENTS


def load_synthetic(seed: int = 0, features: int = 8, train_rows: int = 5000, test_rows: int = 5000) -> Dataset:
    """Noisy mixtures of three sine waves, with point, contextual and collective anomalies in turn in the test part."""
    settings = (seed, features, train_rows, test_rows)
    if not all(isinstance(n, int) for n in settings) or seed < 0 or features < 1 or min(settings[2:]) < MIN_ROWS:
        raise DataError(
            f"synthetic data needs whole numbers: a seed from 0, features from 1, and at least {MIN_ROWS} train_rows "
            f"and test_rows. Got {settings}."
        )
    rng = np.random.default_rng(seed)
    time = np.arange(train_rows + test_rows)[:, None]
    waves = np.sin(2 * np.pi * (time / PERIODS + rng.random(len(PERIODS))))
    mixture = rng.normal(size=(len(PERIODS), features))
    values = waves @ (mixture / np.abs(mixture).sum(0)) + rng.normal(0, NOISE, (len(time), features))
    train, test = values[:train_rows], values[train_rows:]

    labels = np.zeros(test_rows, dtype=bool)
    slot = test_rows // EVENTS
    for event in range(EVENTS):
        kind = (_point, _contextual, _collective)[event % 3]
        start = event * slot + int(rng.integers(slot // 4, slot // 2))
        length = 1 if kind is _point else int(rng.integers(slot // 10, slot // 5))
        channels = rng.choice(features, (features + 1) // 2, replace=False)
        test[start : start + length, channels] = kind(test[start : start + length, channels], rng)
        labels[start : start + length] = True
    return Dataset("synthetic", (Entity("synthetic", train, test, labels),), joined=True)


def _point(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A spike far outside the normal range."""
    return values + 3 * rng.choice([-1, 1], values.shape)


def _contextual(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Ordinary values at the wrong time: mirrored against the other channels."""
    return -values


def _collective(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A stretch of extra noise."""
    return values + rng.normal(0, 8 * NOISE, values.shape)
