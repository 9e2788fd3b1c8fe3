"""What a user can say about the rows of a stream, and the error for one that cannot be read."""

from dataclasses import dataclass

from ....data import DataError
from ....data.reading import Dialect
from ....data.reading.columns import NO_COLUMN
from ....data.reading.names import Key
from ....data.reading.roles import Keys, Roles


class RowError(DataError):
    """One row cannot be scored. The stream goes on."""


@dataclass(frozen=True)
class InputOptions:
    """The user's options for reading a stream. `input` in conf/stream.yaml explains each."""

    features: Keys = None
    ignore: Keys = None
    time_column: Key | None = None
    skip: int = 0
    header: bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    day_first: bool | None = None
    repeated: str = "skip"
    late: str = "skip"

    def __post_init__(self) -> None:
        try:
            Dialect(self.decimal, self.header, self.encoding, day_first=self.day_first)
        except DataError as error:
            raise DataError(f"input: {error}") from None
        for key in ("repeated", "late"):
            if getattr(self, key) not in ("skip", "score"):
                raise DataError(f"input.{key} must be skip or score, not {getattr(self, key)!r}.")
        if type(self.skip) is not int or self.skip < 0:
            raise DataError(f"input.skip must be a number of lines, not {self.skip!r}.")
        if self.separator in ("tab", "\\t"):
            object.__setattr__(self, "separator", "\t")
        if self.separator is not None and not (isinstance(self.separator, str) and len(self.separator) == 1):
            raise DataError(f"input.separator must be one character, or tab, not {self.separator!r}.")

    @property
    def roles(self) -> Roles:
        """A stream reads no labels, so any column that looks like them is only left out."""
        return Roles.of(self.time_column, NO_COLUMN, self.features, self.ignore)
