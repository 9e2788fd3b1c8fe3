"""What a user can say about a file where it cannot be detected."""

import codecs
from dataclasses import dataclass

from ..errors import DataError


@dataclass(frozen=True)
class Dialect:
    """The user's options for how a file is written. None means detect; `day_first` settles only ambiguous dates."""

    decimal: str | None = None
    header: bool | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    day_first: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        for key in ("header", "day_first"):
            if not isinstance(getattr(self, key), bool | None):
                raise DataError(f"{key} must be true or false, not {getattr(self, key)!r}.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, TypeError):
                raise DataError(f"there is no encoding {self.encoding!r}. Give one such as cp1251 or gbk.") from None


DETECT = Dialect()
