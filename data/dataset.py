"""A dataset as read, before any preparation."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .errors import DataError


@dataclass(frozen=True, eq=False)
class Entity:
    """One machine or telemetry channel: `train` (N, D), `test` (T, D) and boolean test `labels` (T,)."""

    name: str
    train: np.ndarray
    test: np.ndarray
    labels: np.ndarray

    @property
    def segments(self) -> int:
        return int(np.count_nonzero(np.diff(self.labels.astype(np.int8), prepend=0) == 1))


@dataclass(frozen=True, eq=False)
class Dataset:
    """Entities with the same features. `joined` says whether they share one model; `details` go into the summary."""

    name: str
    entities: tuple[Entity, ...]
    joined: bool
    details: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for entity in self.entities:
            where = f"{self.name}, {entity.name}"
            if {entity.train.shape[1], entity.test.shape[1]} != {self.features}:
                raise DataError(
                    f"{where}: expected {self.features} features, but the training file has {entity.train.shape[1]} "
                    f"and the test file {entity.test.shape[1]}. Use the original, unedited files."
                )
            if len(entity.labels) != len(entity.test):
                raise DataError(
                    f"{where}: the test file has {len(entity.test):,} rows but there are {len(entity.labels):,} "
                    "labels. One of the files may be cut short; fetch them again."
                )

    @property
    def features(self) -> int:
        return self.entities[0].train.shape[1]

    def summary(self) -> dict[str, Any]:
        """Counts of what was read, for comparison with a paper's."""
        return {
            "name": self.name,
            "entities": len(self.entities),
            "train_rows": sum(len(entity.train) for entity in self.entities),
            "test_rows": sum(len(entity.test) for entity in self.entities),
            "features": self.features,
            "anomalous_rows": sum(int(entity.labels.sum()) for entity in self.entities),
            "segments": sum(entity.segments for entity in self.entities),
        } | self.details

    def content_hash(self) -> str:
        """SHA-256 of the names, values and labels, whatever files or folder they came from."""
        digest = hashlib.sha256()
        for entity in self.entities:
            digest.update(f"{entity.name}{entity.train.shape}{entity.test.shape}".encode())
            for values in (entity.train, entity.test, entity.labels):
                digest.update(np.ascontiguousarray(values, dtype="<f8").data)
        return digest.hexdigest()

    def groups(self) -> dict[str, Self]:
        """The parts that each get a model of their own, by name."""
        if self.joined:
            return {self.name: self}
        return {entity.name: replace(self, entities=(entity,)) for entity in self.entities}


def select_entities(dataset: str, known: Sequence[str], wanted: Sequence[str] | str | None) -> list[str]:
    """The `wanted` names in the order of `known`; all of them for None or "all"."""
    names = [wanted] if isinstance(wanted, str | int) else wanted
    if names is None or list(names) == ["all"]:
        return list(known)
    unknown = [str(name) for name in names if name not in known]
    if unknown or not names:
        problem = f"has no entity {', '.join(unknown)}" if unknown else "needs at least one entity"
        raise DataError(f"{dataset} {problem}. Set data.entities to some of: {', '.join(known)}.")
    return [name for name in known if name in names]
