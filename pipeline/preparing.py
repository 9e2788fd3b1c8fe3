"""Prepare a dataset as its config says, and describe what that did."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Self

from ..data import Dataset
from ..data.channels import Channels
from ..data.preparation import Preparation
from .config import Config
from .provenance import describe_data
from .run_folder import Record

COUNTS = ("train_rows", "test_rows", "features", "anomalous_rows", "segments")


@dataclass(frozen=True, eq=False)
class Prepared:
    """Each model's data and channels, by group. `as_read` describes the data before."""

    preparation: Preparation
    groups: dict[str, Dataset]
    channels: dict[str, Channels]
    as_read: Record

    @classmethod
    def of(cls, dataset: Dataset, preparation: Preparation, trained: Callable[[str], Channels] | None = None) -> Self:
        """`trained` gives a group's channels where a checkpoint has fixed them."""
        preparation = preparation.suited_to(dataset)
        groups, channels = {}, {}
        for name, part in dataset.groups().items():
            groups[name], channels[name] = preparation.apply(name, part, trained(name) if trained else None)
        return cls(preparation, groups, channels, dataset.summary() | {"source_hash": dataset.content_hash()})

    def describe(self, data: Config) -> Record:
        """For `metrics.json`. `data` is the config that the scaling follows, and `hash` changes with any step."""
        parts = list(self.groups.values())
        whole = replace(parts[0], entities=tuple(entity for part in parts for entity in part.entities))
        described = describe_data(whole)
        settings = asdict(self.preparation) | {key: data.get(key) for key in ("scaler", "clip")}
        identity = json.dumps([described["hash"], described.get("scaled", False), settings], sort_keys=True)
        return self.as_read | {
            "hash": hashlib.sha256(identity.encode()).hexdigest(),
            "periods": described["periods"],
            "preparation": settings,
            "prepared": {key: described[key] for key in COUNTS},
            "feature_names": {name: found.kept_names for name, found in self.channels.items() if found.names},
            "dropped_channels": {name: found.dropped for name, found in self.channels.items() if found.dropped},
        }
