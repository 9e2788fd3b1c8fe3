"""What a user can say about the rows of a stream, and the error for one that cannot be read."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from ....data import DataError
from ....data.reading import Dialect
from ....data.reading.columns import NO_COLUMN
from ....data.reading.roles import Keys, Roles

KEPT_OPTIONS = ("missing", "time_format", "day_first")


class RowError(DataError):
    """One row cannot be scored. The stream goes on."""


@dataclass(frozen=True)
class InputOptions:
    """The user's options for reading a stream. `input` in conf/stream.yaml explains each."""

    features: Keys = None
    ignore: Keys = None
    time_column: Keys = None
    skip: int = 0
    header: bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    day_first: bool | None = None
    repeated: str = "skip"
    late: str = "skip"
    entity_column: Keys = None
    missing: Keys = None
    time_format: str | None = None
    header_row: int | None = None
    data_row: int | None = None
    series_column: Keys = None
    # No option: the columns that named the machines of a checkpoint's training data.
    trained_entity: Keys = None

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "separator", self.dialect.separator)
        except DataError as error:
            raise DataError(f"input.{error}".replace("input.there", "input: there")) from None
        for key in ("repeated", "late"):
            if getattr(self, key) not in ("skip", "score"):
                raise DataError(f"input.{key} must be skip or score, not {getattr(self, key)!r}.")
        if type(self.skip) is not int or self.skip < 0:
            raise DataError(f"input.skip must be a number of lines, not {self.skip!r}.")
        if self.header_row and self.header_row <= self.skip:
            raise DataError(f"input.skip={self.skip} would skip input.header_row={self.header_row}. Give one of them.")

    @cached_property
    def dialect(self) -> Dialect:
        return Dialect.of(asdict(self))

    @property
    def roles(self) -> Roles:
        """A stream reads no labels, so any column that looks like them is only left out."""
        return Roles.of(
            self.time_column,
            NO_COLUMN,
            self.features,
            self.ignore,
            self.series_column,
            entity_column=self.entity_column,
        )

    def skips(self, line: int) -> bool:
        """Whether the `line`, counted from 1, is said to be neither the header nor a row."""
        is_beside_header = self.header_row not in (None, line) and line < (self.data_row or self.header_row or 0)
        return line <= self.skip or is_beside_header

    def is_above_data(self, line: int) -> bool:
        """Whether the `line` is said to be the header, or may be it."""
        return line == self.header_row or line < (self.data_row or 0)

    def with_those_of(self, trained: Mapping[str, Any]) -> Self:
        """Add what the options of a checkpoint's data say about the cells. The layout of its files may be another."""
        own = {key: trained[key] for key in KEPT_OPTIONS if getattr(self, key) is None and trained.get(key) is not None}
        return replace(self, **own, trained_entity=trained.get("entity_column"))
