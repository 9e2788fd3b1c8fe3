"""Load a dataset, prepare it for each of its models, and describe what that did."""

import hashlib
import json
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...data import Dataset, load
from ...data.preparation.channels import Channels
from ...data.preparation.steps import Preparation
from ...evaluation import estimate_period
from ..records import ChannelAudit, DataRecord
from ..settings.data import DataSource, Scaling
from .checks.overlap import row_hashes

log = logging.getLogger(__name__)

TSB_AD_FALLBACK = 125


def load_dataset(source: DataSource) -> Dataset:
    """Read the dataset, without preparing it."""
    dataset = with_period(load(source.name, **source.options), source.period)  # type: ignore[arg-type]
    dataset = with_step(dataset, source.step_seconds)
    return source.part.of(dataset) if source.part else dataset


def with_period(dataset: Dataset, period: int | None) -> Dataset:
    return dataset if period is None else replace(dataset, details={**dataset.details, "period": period})


def with_step(dataset: Dataset, seconds: float | None) -> Dataset:
    if seconds is None:
        return dataset
    if any(entity.test_times is not None or entity.train_times is not None for entity in dataset.entities):
        log.warning("data.step_seconds holds only for rows without times. Those of %s go by their own.", dataset.name)
    return replace(dataset, step_seconds=float(seconds))


def describe_data(dataset: Dataset) -> DataRecord:
    """The summary, the hash, and each group's period: the stated one, or one estimated on its training rows."""
    periods = {name: dataset.details.get("period") or _period(group) for name, group in dataset.groups().items()}
    steps = _step_seconds([dataset])
    return {**dataset.summary(), "hash": dataset.content_hash(), "periods": periods, "step_seconds": steps}


def _step_seconds(parts: list[Dataset]) -> dict[str, float]:
    return {e.name: step for part in parts for e in part.entities if (step := part.step_of(e.test_times))}


def _period(group: Dataset) -> int:
    if not group.details.get("period_of_first_channel"):
        return estimate_period(np.concatenate([entity.train for entity in group.entities]))
    # TSB-AD's rule reads the whole file. It sets only the buffer of the measure, and no detector sees it.
    (entity,) = group.entities
    parts = [entity.test] if group.details.get("test_includes_training_rows") else [entity.train, entity.test]
    return estimate_period(np.concatenate(parts)[:, 0], TSB_AD_FALLBACK)


class RowHashes(NamedTuple):
    """The `row_hashes` of one model's training rows (N,) and test rows (T,), with its entities end to end."""

    train: np.ndarray
    test: np.ndarray

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        return cls(*(np.concatenate([row_hashes(getattr(e, part)) for e in dataset.entities]) for part in cls._fields))


@dataclass(frozen=True, eq=False)
class Prepared:
    """Each model's data and channels, by group. `as_read` describes the data before its preparation.

    `rows` are taken before any downsampling, whose blocks would start at other rows in a copy.
    """

    preparation: Preparation
    groups: dict[str, Dataset]
    channels: dict[str, Channels]
    rows: dict[str, RowHashes]
    as_read: DataRecord

    @classmethod
    def of(cls, dataset: Dataset, preparation: Preparation, trained: Callable[[str], Channels] | None = None) -> Self:
        """Prepare `dataset`. `trained` gives a group's channels where a checkpoint has fixed them."""
        preparation = preparation.suited_to(dataset)
        groups, channels, rows = {}, {}, {}
        for name, part in dataset.groups().items():
            every_row, channels[name] = preparation.before_downsampling(name, part, trained(name) if trained else None)
            groups[name], rows[name] = preparation.downsampled(name, every_row, channels[name]), RowHashes.of(every_row)
        return cls(preparation, groups, channels, rows, {**dataset.summary(), "source_hash": dataset.content_hash()})

    def describe(self, scaling: Scaling) -> DataRecord:
        parts = list(self.groups.values())
        whole = replace(parts[0], entities=tuple(entity for part in parts for entity in part.entities))
        described = describe_data(whole)
        settings = self.preparation.described() | {"scaler": scaling.scaler, "clip": scaling.clip}
        identity = json.dumps([described["hash"], described.get("scaled", False), settings], sort_keys=True)
        return {
            **self.as_read,
            "hash": hashlib.sha256(identity.encode()).hexdigest(),
            "periods": described["periods"],
            "step_seconds": _step_seconds(parts),
            "preparation": settings,
            "prepared": whole.counts(),
            "feature_names": {name: names for name, found in self.channels.items() if (names := found.kept_names)},
            "dropped_channels": {name: found.dropped for name, found in self.channels.items() if found.dropped},
            **self.audit_channels(),
        }

    def audit_channels(self) -> ChannelAudit:
        """By group, the channels that are constant in training, and those far outside it in normal test steps."""
        constant, far = {}, {}
        for name, channels in self.channels.items():
            normal = [e.test if e.labels is None else e.test[~e.labels] for e in self.groups[name].entities]
            constant[name], far[name] = channels.constant(), channels.far_outside(normal)
        return {
            "constant_channels": {name: found for name, found in constant.items() if found},
            "far_channels": {name: found for name, found in far.items() if found},
        }
