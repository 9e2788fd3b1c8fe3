"""From a dataset as read to what a model gets. Nothing is fitted on test rows, and no row takes from a later one."""

import logging
from dataclasses import asdict, dataclass, field, replace
from typing import Self

import numpy as np

from ..dataset import Dataset, Entity
from ..errors import DataError
from ..reading.names import listed
from .channels import Channels

log = logging.getLogger(__name__)

CHOICES = {
    "downsample_by": ("median", "mean", "last"),
    "gaps": ("previous", "refuse"),
    "empty": ("drop", "zero"),
    "constant": ("keep", "drop"),
}
# Settings that are newer than the first release. They are recorded only if set, so that earlier hashes still match.
RECORDED_IF_SET = ("targets", "train_anomalies")
# Leaving out anomalies must leave so many training rows, or a quarter of them, and so many of them in one stretch.
LEAST_NORMAL_ROWS, LEAST_STRETCH = 50, 5


@dataclass(frozen=True)
class Preparation:
    """The steps before scaling. conf/preparation.yaml explains each."""

    train_share: float | None = None
    trim: int = 0
    drop: list[str | int] = field(default_factory=list)
    empty: str = "drop"
    constant: str = "keep"
    gaps: str = "previous"
    downsample: int = 1
    downsample_by: str = "median"
    targets: list[str | int] | None = None
    train_anomalies: str | None = None

    def __post_init__(self) -> None:
        for key, choices in CHOICES.items():
            if getattr(self, key) not in choices:
                raise DataError(f"data.{key} must be one of {', '.join(choices)}, not {getattr(self, key)!r}.")
        if self.train_anomalies not in (None, "drop", "keep"):
            raise DataError(f"data.train_anomalies must be drop or keep, not {self.train_anomalies!r}.")
        for key, least in (("trim", 0), ("downsample", 1)):
            if type(getattr(self, key)) is not int or getattr(self, key) < least:
                raise DataError(f"data.{key} must be a whole number of at least {least}, not {getattr(self, key)!r}.")
        if self.train_share is not None and not (isinstance(self.train_share, float) and 0 < self.train_share < 1):
            raise DataError(f"data.train_share must be between 0 and 1, such as 0.15, not {self.train_share!r}.")
        if not isinstance(self.drop, list):
            object.__setattr__(self, "drop", [] if self.drop is None else [self.drop])
        if self.targets == []:
            raise DataError("data.targets needs at least one channel, or null for all.")
        if not isinstance(self.targets, list | None):
            object.__setattr__(self, "targets", [self.targets])

    def described(self) -> dict[str, object]:
        """The settings by name."""
        return {key: value for key, value in asdict(self).items() if value is not None or key not in RECORDED_IF_SET}

    def suited_to(self, dataset: Dataset) -> Self:
        """Data that someone else has prepared is not trimmed or downsampled again."""
        if not dataset.details.get("preprocessed") or (self.trim, self.downsample) == (0, 1):
            return self
        log.warning(
            "%s is in a preprocessed form, so data.trim and data.downsample are not applied. data.prepare_again=true "
            "applies them.",
            dataset.name,
        )
        return replace(self, trim=0, downsample=1)

    def apply(self, group: str, dataset: Dataset, channels: Channels | None = None) -> tuple[Dataset, Channels]:
        """Prepare the entities of one model. Given a trained model's `channels`, they need no training rows."""
        every_row, channels = self.before_downsampling(group, dataset, channels)
        return self.downsampled(group, every_row, channels), channels

    def before_downsampling(
        self, group: str, dataset: Dataset, channels: Channels | None = None
    ) -> tuple[Dataset, Channels]:
        """The first part of `apply`: split and trim the rows, choose the channels and fill their gaps."""
        entities = tuple(map(self.split, dataset.entities))
        # In a fleet, a machine without training rows is scored by the model of the others.
        must_train = channels is None and (dataset.is_published or not any(len(entity.train) for entity in entities))
        entities = tuple(self._trimmed(entity, must_train) for entity in entities)
        entities = self.without_anomalies(group, entities, dataset.is_published)
        if channels is None:
            training = replace(dataset, entities=entities)
            channels = Channels.fit(training, self.drop, self.empty == "drop", self.constant == "drop")
            channels = channels if self.targets is None else channels.with_targets(training, self.targets)
            if channels.dropped:
                log.info("%s: leaving out %s", group, listed(channels.dropped))
        positions = channels.positions_in(dataset)
        entities = tuple(self._filled(entity, channels, positions) for entity in entities)
        names = dataset.feature_names and tuple(dataset.feature_names[position] for position in positions)
        return replace(dataset, entities=entities, feature_names=names, targets=channels.targets), channels

    def downsampled(self, group: str, every_row: Dataset, channels: Channels) -> Dataset:
        """The rest of `apply`."""
        entities = tuple(map(self._downsampled, every_row.entities))
        channels.warn_of_far_values(group, [entity.test for entity in entities])
        step_seconds = every_row.step_seconds and every_row.step_seconds * self.downsample
        return replace(every_row, entities=entities, step_seconds=step_seconds)

    def split(self, entity: Entity) -> Entity:
        """Give a series without training rows its `train_share`."""
        if len(entity.train) or self.train_share is None:
            return entity
        return entity.split_with_warning(int(self.train_share * len(entity.test)))

    def _trimmed(self, entity: Entity, must_train: bool) -> Entity:
        rows = len(entity.train)
        if not rows and must_train:
            raise DataError(f"{entity.name} has no training rows. Set data.train, or data.train_share to split it.")
        if rows and self.trim >= rows:
            raise DataError(
                f"data.trim={self.trim} would drop all {rows:,} training rows of {entity.name}. Set a smaller "
                "data.trim, or 0 for data whose warm-up is already cut."
            )
        joins = tuple(join - self.trim for join in entity.train_joins if join > self.trim)
        times, labels = (x if x is None else x[self.trim :] for x in (entity.train_times, entity.train_labels))
        return replace(
            entity, train=entity.train[self.trim :], train_joins=joins, train_times=times, train_labels=labels
        )

    def without_anomalies(self, group: str, entities: tuple[Entity, ...], is_published: bool) -> tuple[Entity, ...]:
        """A benchmark keeps them unless told otherwise, as its papers do."""
        marked = sum(int(entity.train_labels.sum()) for entity in entities if entity.train_labels is not None)
        if not marked or (self.train_anomalies is None and is_published):
            return entities
        rows = sum(len(entity.train) for entity in entities)
        found = f"{marked:,} rows among the {rows:,} training rows"
        if self.train_anomalies == "keep":
            log.warning("%s: %s are labelled anomalous, and are trained on like the rest.", group, found)
            return entities
        kept = tuple(x if x.train_labels is None else x.with_training_rows(~x.train_labels) for x in entities)
        left, longest = rows - marked, max(np.diff([0, *x.train_joins, len(x.train)]).max() for x in kept)
        if left < min(LEAST_NORMAL_ROWS, rows / 4) or longest < LEAST_STRETCH < rows / 10:
            raise DataError(
                f"{group}: {found} are labelled anomalous, which leaves too few to train on: {left:,}, and at most "
                f"{longest:,} in one stretch. Train on other rows, check data.normal, or set data.train_anomalies=keep."
            )
        log.warning(
            "%s: %s are labelled anomalous, and are left out of fitting and of the threshold. "
            "data.train_anomalies=keep trains on them.",
            *(group, found),
        )
        return kept

    def _filled(self, entity: Entity, channels: Channels, positions: list[int]) -> Entity:
        parts, mean = {}, channels.statistic("mean")
        for part, joins in (("train", entity.train_joins), ("test", entity.test_joins)):
            values = np.ascontiguousarray(getattr(entity, part)[:, positions], dtype=np.float64)
            values[:, np.isnan(mean)] = 0
            gaps = np.isnan(values).sum(0)
            if gaps.any():
                found = listed((f"{channels.title(channels.kept[i])} ({gaps[i]:,})" for i in np.flatnonzero(gaps)), 10)
                where = f"{entity.name} has gaps in its {part} rows"
                if self.gaps == "refuse":
                    raise DataError(f"{where}: {found}. Fill them, or set data.gaps=previous.")
                log.warning("%s, filled with the previous value: %s", where, found)
                for recording in np.split(values, joins):
                    fill_gaps(recording, mean)
            parts[part] = values
        causes = None if entity.causes is None else entity.causes[:, positions]
        return replace(entity, train=parts["train"], test=parts["test"], causes=causes)

    def _downsampled(self, entity: Entity) -> Entity:
        if self.downsample == 1:
            return entity
        train_starts, train_joins = self.blocks(len(entity.train), entity.train_joins)
        starts, test_joins = self.blocks(len(entity.test), entity.test_joins)
        return Entity(
            entity.name,
            self.reduce(entity.train, train_starts),
            self.reduce(entity.test, starts),
            None if entity.labels is None else np.logical_or.reduceat(entity.labels, starts),
            train_joins,
            test_joins,
            _block_times(entity.test_times, starts),
            None if entity.causes is None else np.logical_or.reduceat(entity.causes, starts),
            None if entity.test_files is None else entity.test_files[starts],
            _block_times(entity.train_times, train_starts),
        )

    def blocks(self, rows: int, joins: tuple[int, ...]) -> tuple[np.ndarray, tuple[int, ...]]:
        """The first row of each block, and the joins counted in blocks. A recording's last block may be short."""
        bounds = zip((0, *joins), (*joins, rows), strict=True)
        starts = np.concatenate([np.arange(first, stop, min(self.downsample, rows + 1)) for first, stop in bounds])
        return starts, tuple(np.searchsorted(starts, joins).tolist())

    def reduce(self, values: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """One row for each block of `values` (T, D), which begin at `starts`."""
        sizes = np.diff(starts, append=len(values))
        if self.downsample_by == "last":
            return values[starts + sizes - 1]
        reduce = np.median if self.downsample_by == "median" else np.mean
        reduced = np.empty((len(starts), values.shape[1]))
        for size in np.unique(sizes):
            blocks = np.flatnonzero(sizes == size)
            for some in np.split(blocks, range(1024, len(blocks), 1024)):
                reduced[some] = reduce(values[starts[some, None] + np.arange(size)], axis=1)
        return reduced


def _block_times(times: np.ndarray | None, starts: np.ndarray) -> np.ndarray | None:
    """A block is known only at its last row."""
    return None if times is None else times[np.append(starts, len(times))[1:] - 1]


def fill_gaps(values: np.ndarray, before: np.ndarray) -> None:
    """Give each NaN in `values` (T, D) the value before it, in place. At the start that is `before` (D,)."""
    for index in np.flatnonzero(np.isnan(values).any(0)):
        channel = values[:, index]
        last_known = np.maximum.accumulate(np.where(np.isnan(channel), -1, np.arange(len(channel))))
        channel[:] = np.append(channel, before[index])[last_known]
