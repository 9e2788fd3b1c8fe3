"""What the user says about the columns of their own table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from .names import Key

Keys = Sequence[Key] | Key | None


@dataclass(frozen=True)
class Roles:
    """The user's options for what each column is. A training file, unlike a test file, may lack the label column.

    The `features` of a file that `is_matched` are those of the first file. Unless it `reads_labels`, their column is
    only set aside.
    """

    time_column: Key | None = None
    label_column: Key | None = None
    features: tuple[Key, ...] | None = None
    ignore: tuple[Key, ...] = ()
    anomalous: Key | None = None
    is_training: bool = False
    exact_times: bool = False
    is_matched: bool = False
    series_columns: tuple[Key, ...] = ()
    value_columns: tuple[Key, ...] = ()
    reads_labels: bool = True

    @classmethod
    def of(
        cls,
        time_column: Key | None = None,
        label_column: Key | None = None,
        features: Keys = None,
        ignore: Keys = None,
        series_column: Keys = None,
        value_column: Keys = None,
    ) -> Self:
        """From the options of conf/data/custom.yaml."""
        roles = cls(time_column, label_column, _keys(features) or None, _keys(ignore))
        return replace(roles, series_columns=_keys(series_column), value_columns=_keys(value_column))


def _keys(given: Keys) -> tuple[Key, ...]:
    keys = given if isinstance(given, Sequence) and not isinstance(given, str) else [] if given is None else [given]
    return tuple(key if isinstance(key, int) else str(key) for key in keys)
