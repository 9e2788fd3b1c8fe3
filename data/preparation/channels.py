"""Which channels a model gets, and what is known of them from its training rows."""

import logging
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..dataset import Dataset
from ..errors import DataError
from ..reading.names import listed, matching

log = logging.getLogger(__name__)

# A channel is reported if this share of its test rows lies this many training ranges outside the training range.
FAR_SHARE = 0.01
FAR_RANGES = 10


def is_constant(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Relative, because a constant channel can differ by rounding alone."""
    return high - low <= 1e-12 * np.maximum(np.abs(low), np.abs(high))


@dataclass(frozen=True)
class Channels:
    """The positions that are `kept` of the `width` channels as read, which have `names` if their file had.

    `low`, `high` and `mean` are of the kept channels' training values; None marks a channel without any. All fields are
    plain, so that a checkpoint can hold them. `targets` are positions among the kept channels.
    """

    width: int
    names: list[str] | None
    kept: list[int]
    low: list[float | None]
    high: list[float | None]
    mean: list[float | None]
    targets: list[int] | None = None

    @classmethod
    def fit(cls, dataset: Dataset, drop: list[str | int], drop_empty: bool, drop_constant: bool) -> Self:
        trains = [entity.train for entity in dataset.entities if len(entity.train)]
        low = np.fmin.reduce([np.fmin.reduce(train) for train in trains])
        high = np.fmax.reduce([np.fmax.reduce(train) for train in trains])
        known = [~np.isnan(train) for train in trains]
        totals = sum(train.sum(0, where=mask) for train, mask in zip(trains, known, strict=True))
        mean = np.clip(totals / np.maximum(sum(mask.sum(0) for mask in known), 1), low, high)
        names = None if dataset.feature_names is None else list(dataset.feature_names)
        dropped = (drop_empty & np.isnan(low)) | (drop_constant & is_constant(low, high))
        dropped[[_position(dataset, key, "drop") for key in drop]] = True
        if (dropped | np.isnan(low)).all():
            raise DataError(f"no channel of {dataset.name} is left to train on. Check data.drop and data.constant.")
        kept = np.flatnonzero(~dropped).tolist()
        lows, highs, means = ([None if np.isnan(x) else float(x) for x in each[kept]] for each in (low, high, mean))
        return cls(dataset.features, names, kept, lows, highs, means)

    def with_targets(self, dataset: Dataset, targets: list[str | int]) -> Self:
        positions = sorted({_position(dataset, key, "targets") for key in targets})
        if lost := [self.title(position) for position in positions if position not in self.kept]:
            raise DataError(
                f"data.targets names {listed(lost)}, which data.drop, data.empty or data.constant leaves out."
            )
        return replace(self, targets=[self.kept.index(position) for position in positions])

    @property
    def kept_names(self) -> list[str] | None:
        return self.names and [self.names[position] for position in self.kept]

    @property
    def dropped(self) -> list[str]:
        return [self.title(position) for position in sorted(set(range(self.width)) - set(self.kept))]

    def title(self, position: int) -> str:
        return self.names[position] if self.names else f"channel {position}"

    def positions_in(self, dataset: Dataset) -> list[int]:
        """Where the kept channels are among the features of `dataset`: by name if both have names."""
        if self.kept_names is None or dataset.feature_names is None:
            if dataset.features != self.width:
                raise DataError(
                    f"the model was trained on data with {self.width} features, but {dataset.name} has "
                    f"{dataset.features}. Score the kind of data that it was trained on."
                )
            return self.kept
        offered = dict(enumerate(dataset.feature_names))
        found = {name: matching(offered, name) for name in self.kept_names}
        if missing := [name for name, positions in found.items() if len(positions) != 1]:
            raise DataError(
                f"{dataset.name} lacks {listed(missing)}, which the model was trained on. Score the same kind of data."
            )
        return [positions[0] for positions in found.values()]

    def statistic(self, name: str) -> np.ndarray:
        """(len(kept),) with NaN for an empty channel."""
        return np.array(getattr(self, name), dtype=np.float64)

    def constant(self) -> list[str]:
        """The kept channels that never change in training."""
        return [self.title(self.kept[i]) for i in np.flatnonzero(is_constant(*map(self.statistic, ("low", "high"))))]

    def far_outside(self, rows: list[np.ndarray]) -> list[str]:
        """The kept channels that often lie far outside their training range in the unscaled `rows` (T, len(kept))."""
        return [self.title(self.kept[i]) for i in np.flatnonzero(self._far_shares(rows) >= FAR_SHARE)]

    def _far_shares(self, rows: list[np.ndarray]) -> np.ndarray:
        low, high = self.statistic("low"), self.statistic("high")
        reach = FAR_RANGES * np.where(is_constant(low, high), 1.0, high - low)
        far = sum(((part < low - reach) | (part > high + reach)).sum(0) for part in rows)
        return np.asarray(far) / max(sum(map(len, rows)), 1)

    def warn_of_far_values(self, group: str, tests: list[np.ndarray]) -> None:
        """Warn of channels far outside their training range in `tests` (T, len(kept)), which are not yet scaled."""
        low, high, far = self.statistic("low"), self.statistic("high"), self._far_shares(tests)
        found = [
            f"{self.title(self.kept[i])} ({far[i]:.0%} of the rows; trained on {low[i]:g} to {high[i]:g})"
            for i in np.flatnonzero(far >= FAR_SHARE)
        ]
        if found:
            log.warning(
                "%s: test values lie far outside the training range in %s. Such a channel can swamp all others; "
                "when training, data.drop leaves it out and data.clip bounds it.",
                *(group, listed(found, 10)),
            )


def _position(dataset: Dataset, key: str | int, option: str) -> int:
    found = matching(dict(enumerate(dataset.feature_names or ())), str(key))
    if len(found) == 1:
        return found[0]
    if isinstance(key, int) and 0 <= key < dataset.features:
        return key
    choices = listed(dataset.feature_names or [f"the positions 0 to {dataset.features - 1}"])
    raise DataError(f"data.{option}: {dataset.name} has no channel {key!r}. Choose from: {choices}.")
