"""What a user can say about a file where it cannot be detected."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from typing import Any, Self

from ..errors import DataError

# The options for the layout of text, which other formats do not have.
TEXT_OPTIONS = ("separator", "header_row", "data_row", "footer_rows")


@dataclass(frozen=True)
class Dialect:
    """The user's options for how a file is written, which conf/data/custom.yaml explains. None means detect.

    `day_first` settles only ambiguous dates. `ids` is no option: it names columns whose digits are to stay text.
    """

    decimal: str | None = None
    header: bool | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    day_first: bool | None = None
    separator: str | None = None
    header_row: int | None = None
    data_row: int | None = None
    footer_rows: int | None = None
    time_format: str | None = None
    missing: tuple[str, ...] | None = None
    transposed: bool | None = None
    key: str | None = None
    ids: tuple[str | int, ...] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        for key in ("header", "day_first", "transposed"):
            if not isinstance(getattr(self, key), bool | None):
                hint = " header_row takes the number of its row." * (key == "header")
                raise DataError(f"{key} must be true or false, not {getattr(self, key)!r}.{hint}")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, TypeError):
                raise DataError(f"there is no encoding {self.encoding!r}. Give one such as cp1251 or gbk.") from None
        self._check_rows()
        self._check_time_format()
        separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(self.separator), self.separator)
        if separator is not None and not (isinstance(separator, str) and len(separator) == 1):
            raise DataError(f"separator must be one character, tab or space, not {separator!r}.")
        object.__setattr__(self, "separator", separator)
        object.__setattr__(self, "missing", None if self.missing is None else as_texts(self.missing))

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """From those of `options` that are its own."""
        return cls(**{field.name: options[field.name] for field in fields(cls) if field.name in options})

    def for_labels(self) -> Self:
        """A file of labels is written by another hand than the readings, and has a layout of its own."""
        return replace(self, transposed=None, key=None, **dict.fromkeys(TEXT_OPTIONS))  # type: ignore[arg-type]

    def _check_rows(self) -> None:
        for key, least in (("header_row", 1), ("data_row", 1), ("footer_rows", 0)):
            if (row := getattr(self, key)) is not None and (type(row) is not int or row < least):
                raise DataError(f"{key} must be a whole number of at least {least}, not {row!r}.")
        if self.header_row and self.data_row and self.data_row <= self.header_row:
            raise DataError(f"data_row={self.data_row} must lie below header_row={self.header_row}.")
        if self.header_row and self.header is False:
            raise DataError("header_row names a header, and header=false says that there is none. Give one of them.")

    def _check_time_format(self) -> None:
        if (form := self.time_format) is None:
            return
        try:
            if "%" not in form:
                raise ValueError
            datetime.strptime(datetime(2024, 3, 1, tzinfo=UTC).strftime(form), form)
        except Exception:  # A directive that is given twice raises the error of `re`.
            raise DataError(f"time_format must be a strftime pattern like '%d.%m.%Y %H:%M', not {form!r}.") from None


def as_texts(given: object) -> tuple[str, ...]:
    """An option that takes one value of a cell, or a list of them."""
    return tuple(map(str, given if isinstance(given, Sequence) and not isinstance(given, str) else [given]))


DETECT = Dialect()
