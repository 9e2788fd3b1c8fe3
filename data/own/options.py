"""The options of conf/data/custom.yaml, which explains each, in groups by what they decide."""

from dataclasses import dataclass
from pathlib import Path

from ..reading import Dialect
from ..reading.names import Key
from ..reading.roles import Roles
from .paths import Files


@dataclass(frozen=True)
class Sources:
    """Where the readings, labels and causes are. Relative names are below `root`."""

    root: str | Path | None
    train: Files
    test: Files
    labels: Files
    causes: Files


@dataclass(frozen=True)
class Division:
    """How the rows divide into training and test rows, and into entities."""

    split: float | str | None
    joined: bool


@dataclass(frozen=True)
class LabelOptions:
    """What the labels mean, and their `column` in a file of their own."""

    column: Key | None
    anomalous: Key | None
    range_end: str


@dataclass(frozen=True)
class CustomOptions:
    sources: Sources
    division: Division
    roles: Roles
    labels: LabelOptions
    dialect: Dialect
