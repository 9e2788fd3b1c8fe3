"""Fix a stream's channels and time from its header and first row, by the options and the rules in `data.columns`."""

from dataclasses import dataclass, replace

from ....data import DataError
from ....data.reading.cells import is_text
from ....data.reading.columns import (
    NO_COLUMN,
    counter_columns,
    label_like_columns,
    likely_label_columns,
    measurement_columns,
    time_columns,
)
from ....data.reading.evidence import FirstRow
from ....data.reading.names import LABEL_NAMES, Key, find, is_unnamed, listed, lookup
from .options import InputOptions, RowError


@dataclass(frozen=True)
class Wanted:
    """The channels that a detector takes: of `width` values it uses those at `kept`, with `names` if it knows any."""

    width: int
    kept: list[int]
    names: list[str] | None


@dataclass(frozen=True)
class Columns:
    """The positions of a stream's channels (`features`, in the detector's order) and of its time.

    A row has `least` to `most` cells, and `words` held text in the first. A state file holds the fields by name.
    """

    names: list[str] | None
    features: list[int]
    time: list[int]
    words: list[int]
    least: int
    most: int

    def title(self, position: int) -> str:
        """Name a column for a message."""
        return repr(self.names[position]) if self.names and self.names[position] else f"column {position}"


def choose_columns(names: list[str] | None, cells: list[str], options: InputOptions, wanted: Wanted | None) -> Columns:
    """Choose the columns from the header's `names` and the first row's `cells`, which are at least as many."""
    row = FirstRow(names, cells)
    features, ignored, time = _stated_columns(row, options)
    if not features and names and wanted and wanted.names:
        features = _match_by_name(row, wanted.names)
    spoken_for = {*ignored, *features}
    rest = [column for column in row.columns if column not in spoken_for]
    if time is None:
        time = time_columns(row, rest, unix_first=not names and len(cells) > (wanted.width if wanted else 1))
    words = []
    if features:
        features = _stated_channels(row, features, ignored, wanted)
    else:
        rest = [column for column in rest if column not in time]
        words = [column for column in rest if is_text(cells[column])]
        features = _guess_channels(row, rest)
        if wanted:
            features = _match_by_position(features, cells, wanted)
    if not features:
        raise RowError("no cell holds a measurement. If one should, name its column with input.features")
    filled = [column for column in row.columns if row.holds_numbers(column) or row.holds_times(column)]
    return Columns(names, features, time, words, max(*features, *filled, 0) + 1, len(cells))


def with_options(columns: Columns, options: InputOptions, wanted: Wanted | None) -> Columns:
    """Apply the `options` to the `columns` of a saved state. What they do not mention stays as it was."""
    row = FirstRow(columns.names, [""] * columns.most)
    features, ignored, time = _stated_columns(row, options)
    features = _stated_channels(row, features or columns.features, ignored, wanted)
    if time is None:
        time = [column for column in columns.time if column not in ignored]
    return replace(columns, features=features, time=time)


def _stated_columns(row: FirstRow, options: InputOptions) -> tuple[list[int], set[int], list[int] | None]:
    """The positions of input.features, input.ignore and input.time_column, which is None if it is not given."""
    ignored = {_option_column(row, "ignore", key) for key in options.ignore or ()}
    features = [_option_column(row, "features", key) for key in options.features or ()]
    if options.time_column is None:
        return features, ignored, None
    has_time = options.time_column != NO_COLUMN
    return features, ignored, [_option_column(row, "time_column", options.time_column)] if has_time else []


def _stated_channels(row: FirstRow, features: list[int], ignored: set[int], wanted: Wanted | None) -> list[int]:
    """The `features` that are not `ignored`. They are no guess, so if they do not suit the detector, no row will."""
    features = [column for column in features if column not in ignored]
    if not wanted or len(features) == len(wanted.kept):
        return features
    if len(features) == wanted.width:
        return [features[position] for position in wanted.kept]
    left = listed(row.names.get(column, column) for column in features) or "none"
    raise DataError(
        f"input.features and input.ignore leave {len(features)} channels ({left}), and the checkpoint or state has "
        f"{listed(wanted.names or [len(wanted.kept)])}. Choose those, or use another checkpoint or state file."
    )


def _guess_channels(row: FirstRow, among: list[int]) -> list[int]:
    among = [column for column in among if not (row.names and is_unnamed(row.names[column]))]
    measured, labels = measurement_columns(row, among), likely_label_columns(row)
    # One row is weak evidence, so a likely label, and then a counter, is taken where nothing else is left.
    return (
        [column for column in measured if column not in labels]
        or measured
        or [
            column
            for column in label_like_columns(row)
            if column in among and column not in find(row.names, LABEL_NAMES)
        ]
        or [column for column in counter_columns(row) if column in among]
    )


def _option_column(row: FirstRow, option: str, key: Key) -> int:
    found = lookup(row.names, row.columns, key, strict=True)
    if len(found) > 1:  # A number that several columns have as their name is still a position.
        found = lookup({}, row.columns, key)
    if not found:
        choices = listed(row.names.values() or [f"the positions 0 to {len(row.cells) - 1}"])
        raise DataError(f"input.{option}: the input has no single column {key!r}. Choose from: {choices}.")
    return found[0]


def _match_by_name(row: FirstRow, wanted: list[str]) -> list[int]:
    found = {name: lookup(row.names, row.columns, name, strict=True) for name in wanted}
    if missing := [repr(name) for name, columns in found.items() if len(columns) != 1]:
        raise DataError(
            f"the detector needs one column each of {listed(missing)}, and the input has {listed(row.names.values())}. "
            "Rename them, or list the columns in the detector's order with input.features."
        )
    return [found[name][0] for name in wanted]


def _match_by_position(features: list[int], cells: list[str], wanted: Wanted) -> list[int]:
    while len(features) > wanted.width and not cells[features[-1]]:
        features = features[:-1]
    if len(features) != wanted.width:
        raise RowError(
            f"it has {len(features)} values, and the detector takes {wanted.width}. If all rows do, choose the columns "
            "with input.features or input.ignore"
        )
    return [features[position] for position in wanted.kept]
