"""Give each column its role, for files, frames and streams alike: as the user says, or else by `columns`' rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from ..errors import DataError
from .columns import (
    NO_COLUMN,
    LeftOut,
    bookkeeping_columns,
    channel_label_columns,
    kind_columns,
    label_columns,
    label_like_columns,
    measurement_columns,
    time_columns,
)
from .dialect import as_texts
from .evidence import Evidence
from .names import Key, described, listed, lookup, matching, only_column

Keys = Sequence[Key] | Key | None
# Between a column of states and one of them, in the name of a feature: `state=idle`.
STATE_MARK = "="
# The options of data=custom that name columns, and all that `Roles` take.
COLUMN_OPTIONS = (
    "time_column",
    "label_column",
    "features",
    "ignore",
    "series_column",
    "value_column",
    "entity_column",
    "states",
)
ROLE_OPTIONS = (*COLUMN_OPTIONS, "anomalous", "normal")


@dataclass(frozen=True)
class Roles:
    """The user's options for what each column is. A training file, unlike a test file, may lack the label columns.

    The `features` of a file that `is_matched` are those of the first file. Unless it `reads_labels`, their columns are
    only set aside.
    """

    time_columns: tuple[Key, ...] = ()
    label_columns: tuple[Key, ...] = ()
    features: tuple[Key, ...] | None = None
    ignore: tuple[Key, ...] = ()
    series_columns: tuple[Key, ...] = ()
    value_columns: tuple[Key, ...] = ()
    entity_columns: tuple[Key, ...] = ()
    states: tuple[Key, ...] = ()
    anomalous: Key | None = None
    normal: tuple[str, ...] | None = None
    is_training: bool = False
    exact_times: bool = False
    is_matched: bool = False
    reads_labels: bool = True

    @classmethod
    def of(
        cls,
        time_column: Keys = None,
        label_column: Keys = None,
        features: Keys = None,
        ignore: Keys = None,
        series_column: Keys = None,
        value_column: Keys = None,
        entity_column: Keys = None,
        states: Keys = None,
        anomalous: Key | None = None,
        normal: Keys = None,
    ) -> Self:
        """From the options of conf/data/custom.yaml."""
        if anomalous is not None and normal is not None:
            raise DataError("data.anomalous and data.normal both say what the labels mean. Give one of them.")
        return cls(
            as_keys(time_column),
            as_keys(label_column),
            as_keys(features) or None,
            as_keys(ignore),
            as_keys(series_column),
            as_keys(value_column),
            as_keys(entity_column),
            as_keys(states),
            anomalous,
            None if normal is None else as_texts(normal),
        )

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Self:
        """From those of `options` that are its own."""
        return cls.of(**{key: options[key] for key in ROLE_OPTIONS if key in options})


@dataclass(frozen=True)
class Assignment:
    """Each column's role, by position. `times` are the parts of one time.

    A column of states is among the `features` once for each of its words that was asked for, and `states` has those
    words by their place in `features`.
    """

    times: list[int]
    labels: list[int]
    features: list[int]
    left_out: dict[int, LeftOut]
    states: dict[int, str]

    def left_out_as(self, *reasons: LeftOut) -> list[int]:
        return [column for column, reason in self.left_out.items() if reason in reasons]


class MissingFeaturesError(DataError):
    """A table lacks features that were asked for. The remedy depends on who asked, so the caller adds it."""


def assign_roles(
    evidence: Evidence, roles: Roles, times: list[int] | None = None, unix_first: bool = False
) -> Assignment:
    """Decide what each column is. `times` are the columns of times where they are known; see `time_columns`."""
    ignored = _ignored_columns(evidence, roles.ignore)
    stated, words = _stated_features(evidence, roles.features or ())
    states = [] if roles.is_matched else [_only_column(evidence, key) for key in roles.states]
    times = times or choose_times(evidence, roles, {*ignored, *stated, *states}, unix_first)
    labels = choose_labels(evidence, roles, {*ignored, *stated, *states, *times})
    rest = [column for column in evidence.columns if column not in {*times, *labels} and column not in ignored]
    if stated:
        features = [column for column in (*stated, *(x for x in states if x not in stated)) if column not in ignored]
        kept = [place for place, column in enumerate(stated) if column not in ignored]
        words = {new: words[old] for new, old in enumerate(kept) if old in words}
    else:
        chosen = {*measurement_columns(evidence, rest), *states}
        features = [column for column in rest if column in chosen]
    unused = sorted(set(rest) - set(features))
    reasons, otherwise = bookkeeping_columns(evidence) if unused else {}, LeftOut.NOT_LISTED if stated else LeftOut.TEXT
    left_out = {column: reasons.get(column, otherwise) for column in unused}
    return Assignment(times, labels, features, left_out | dict.fromkeys(ignored, LeftOut.IGNORED), words)


def choose_times(evidence: Evidence, roles: Roles, spoken_for: set[int], unix_first: bool = False) -> list[int]:
    if roles.time_columns:
        return stated_columns(evidence, roles.time_columns)
    found = time_columns(evidence, unix_first=unix_first)
    # The parts of a date are no time unless all are there.
    return [] if len(found) > 2 and spoken_for & set(found) else [x for x in found if x not in spoken_for]


def choose_labels(evidence: Evidence, roles: Roles, spoken_for: set[int]) -> list[int]:
    """No column, one, or several of which any marks an anomaly."""
    if keys := roles.label_columns:
        is_absent = roles.is_training and not any(lookup(evidence.names, evidence.columns, key) for key in keys)
        return [] if is_absent else stated_columns(evidence, keys)
    found = [column for column in label_columns(evidence) if column not in spoken_for]
    by_channel = channel_label_columns(evidence, [x for x in label_like_columns(evidence) if x not in spoken_for])
    if len(by_channel) > 1 and not (found := [column for column in found if column not in by_channel]):
        return list(by_channel)
    found = found or [column for column in kind_columns(evidence) if column not in spoken_for][:1]
    # Training needs no labels, and columns that agree need no choice.
    if not roles.is_training and not all(evidence.holds_the_same(found[0], column) for column in found[1:]):
        raise DataError(
            f"{evidence.source}: each of {described(evidence.names, found)} could hold the labels. "
            "Set data.label_column to one, or to a list of which any marks an anomaly."
        )
    return found[:1]


def stated_columns(evidence: Evidence, keys: tuple[Key, ...]) -> list[int]:
    """The columns that an option names, which may be `NO_COLUMN`."""
    return [] if keys == (NO_COLUMN,) else [_only_column(evidence, key) for key in keys]


def feature_columns(evidence: Evidence, key: Key) -> tuple[list[int], str | None]:
    """The columns of the feature `key`, and its word if it is one state of a column, as `state=idle` is."""
    found = lookup(evidence.names, evidence.columns, key, strict=isinstance(key, str))
    name, mark, word = str(key).partition(STATE_MARK)
    return (found, None) if found or not mark else (matching(evidence.names, name), word)


def _ignored_columns(evidence: Evidence, keys: tuple[Key, ...]) -> list[int]:
    found = {key: lookup(evidence.names, evidence.columns, key) for key in keys}
    if unknown := [key for key, columns in found.items() if not columns]:
        offered = described(evidence.names, evidence.columns)
        raise DataError(f"{evidence.source} has no column {listed(unknown)} to ignore. It has: {offered}.")
    return [column for columns in found.values() for column in columns]


def _stated_features(evidence: Evidence, keys: tuple[Key, ...]) -> tuple[list[int], dict[int, str]]:
    named = {key: feature_columns(evidence, key) for key in keys}
    found = {key: columns for key, (columns, _) in named.items()}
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
    return features, {place: word for place, (_, word) in enumerate(named.values()) if word is not None}


def _only_column(evidence: Evidence, key: Key) -> int:
    return only_column(evidence.names, evidence.columns, key, evidence.source)


def as_keys(given: Keys) -> tuple[Key, ...]:
    keys = given if isinstance(given, Sequence) and not isinstance(given, str) else [] if given is None else [given]
    return tuple(key if isinstance(key, int) else str(key) for key in keys)
