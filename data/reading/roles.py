"""Give each column its role, for files, frames and streams alike: as the user says, or else by `columns`' rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from ..errors import DataError
from .columns import NO_COLUMN, LeftOut, bookkeeping_columns, label_columns, measurement_columns, time_columns
from .evidence import Evidence
from .names import Key, described, listed, lookup, only_column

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


@dataclass(frozen=True)
class Assignment:
    """Each column's role, by position. `times` are no column, one, or a date and a time of day."""

    times: list[int]
    label: int | None
    features: list[int]
    left_out: dict[int, LeftOut]

    def left_out_as(self, *reasons: LeftOut) -> list[int]:
        return [column for column, reason in self.left_out.items() if reason in reasons]


class MissingFeaturesError(DataError):
    """A table lacks features that were asked for. The remedy depends on who asked, so the caller adds it."""


def assign_roles(
    evidence: Evidence, roles: Roles, times: list[int] | None = None, unix_first: bool = False
) -> Assignment:
    """Decide what each column is. `times` are the columns of times where they are known; see `time_columns`."""
    ignored = _ignored_columns(evidence, roles.ignore)
    stated = _stated_features(evidence, roles.features or ())
    times = times or choose_times(evidence, roles, {*ignored, *stated}, unix_first)
    label = choose_label(evidence, roles, {*ignored, *stated, *times})
    rest = [column for column in evidence.columns if column not in {*times, label} and column not in ignored]
    features = [column for column in stated if column not in ignored] if stated else measurement_columns(evidence, rest)
    unused = sorted(set(rest) - set(features))
    reasons, otherwise = bookkeeping_columns(evidence) if unused else {}, LeftOut.NOT_LISTED if stated else LeftOut.TEXT
    left_out = {column: reasons.get(column, otherwise) for column in unused}
    return Assignment(times, label, features, left_out | dict.fromkeys(ignored, LeftOut.IGNORED))


def choose_times(evidence: Evidence, roles: Roles, spoken_for: set[int], unix_first: bool = False) -> list[int]:
    if roles.time_column is None:
        return [column for column in time_columns(evidence, unix_first=unix_first) if column not in spoken_for]
    return [] if roles.time_column == NO_COLUMN else [_only_column(evidence, roles.time_column)]


def choose_label(evidence: Evidence, roles: Roles, spoken_for: set[int]) -> int | None:
    if (key := roles.label_column) is not None:
        is_absent = key == NO_COLUMN or (roles.is_training and not lookup(evidence.names, evidence.columns, key))
        return None if is_absent else _only_column(evidence, key)
    found = [column for column in label_columns(evidence) if column not in spoken_for]
    # Training needs no labels, and columns that agree need no choice.
    if not roles.is_training and not all(evidence.holds_the_same(found[0], column) for column in found[1:]):
        raise DataError(
            f"{evidence.source}: each of {described(evidence.names, found)} could hold the labels. "
            "Set data.label_column."
        )
    return found[0] if found else None


def _ignored_columns(evidence: Evidence, keys: tuple[Key, ...]) -> list[int]:
    found = {key: lookup(evidence.names, evidence.columns, key) for key in keys}
    if unknown := [key for key, columns in found.items() if not columns]:
        offered = described(evidence.names, evidence.columns)
        raise DataError(f"{evidence.source} has no column {listed(unknown)} to ignore. It has: {offered}.")
    return [column for columns in found.values() for column in columns]


def _stated_features(evidence: Evidence, keys: tuple[Key, ...]) -> list[int]:
    found = {key: lookup(evidence.names, evidence.columns, key, strict=isinstance(key, str)) for key in keys}
    features = [column for columns in found.values() for column in columns]
    if missing := [repr(key) for key, columns in found.items() if not columns]:
        indexes = [x for x, reason in bookkeeping_columns(evidence).items() if reason is LeftOut.SAVED_INDEX]
        known = {*time_columns(evidence), *label_columns(evidence), *features, *indexes}
        extra = described(evidence.names, [column for column in evidence.columns if column not in known])
        raise MissingFeaturesError(
            f"{evidence.source} lacks the feature columns {listed(missing)}"
            + (f", and has the extra columns {extra}." if extra else ".")
        )
    if repeated := [repr(key) for key, columns in found.items() if len(columns) > 1]:
        raise DataError(f"{evidence.source} has several columns named {listed(repeated)}. Give each a name of its own.")
    return features


def _only_column(evidence: Evidence, key: Key) -> int:
    return only_column(evidence.names, evidence.columns, key, evidence.source)


def _keys(given: Keys) -> tuple[Key, ...]:
    keys = given if isinstance(given, Sequence) and not isinstance(given, str) else [] if given is None else [given]
    return tuple(key if isinstance(key, int) else str(key) for key in keys)
