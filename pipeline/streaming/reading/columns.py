"""Fix a stream's channels and time from its header and first row, and match them to the detector's."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ....data import DataError
from ....data.reading.columns import NO_COLUMN, LeftOut
from ....data.reading.evidence import FirstRow
from ....data.reading.names import (
    LABEL_NAMES,
    Key,
    find,
    is_unnamed,
    listed,
    lookup,
    names_entity,
    names_id,
    names_series,
)
from ....data.reading.roles import (
    Assignment,
    MissingFeaturesError,
    Roles,
    as_keys,
    assign_roles,
    feature_columns,
    stated_columns,
)
from .long_rows import OpenSteps, series_beside_value, series_of_channels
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

    A row has `least` to `most` cells, and `words` held text in the first. `states` has, by channel, the word for which
    it is 1, if its column holds states. `entity` are the columns that name a row's machine. A state file holds the
    fields by name.
    """

    names: list[str] | None
    features: list[int]
    time: list[int]
    words: list[int]
    least: int
    most: int
    states: list[str | None] = field(default_factory=list)
    entity: list[int] = field(default_factory=list)

    def title(self, position: int) -> str:
        """Name a column for a message."""
        return repr(self.names[position]) if self.names and self.names[position] else f"column {position}"


def choose_long_columns(
    names: list[str] | None, cells: list[str], options: InputOptions, wanted: Wanted | None
) -> tuple[Columns, OpenSteps] | None:
    """For a long table of a trained detector's channels: its columns with one more for each, and its steps."""
    row, roles = FirstRow(names, cells, options.time_format), options.roles
    if not (names and wanted and wanted.names) or roles.features or roles.series_columns == (NO_COLUMN,):
        return None
    if not (series := series_of_channels(row, roles, wanted.names)):
        return None
    series = (
        series
        if roles.series_columns
        else [x for x in series if x not in stated_columns(row, _entity_keys(row, options))]
    )
    own = replace(options, ignore=[*roles.ignore, *(names[at] for at in series)], series_column=NO_COLUMN)
    columns = choose_columns([*names, *wanted.names], [*cells, *["0"] * len(wanted.names)], own, wanted)
    steps = OpenSteps.of(row, series, wanted.names)
    return replace(columns, least=max(*series, *steps.values.values(), *columns.time, *columns.entity) + 1), steps


def choose_columns(names: list[str] | None, cells: list[str], options: InputOptions, wanted: Wanted | None) -> Columns:
    """Choose the columns from the header's `names` and the first row's `cells`, which are as many."""
    row, roles = FirstRow(names, cells, options.time_format), options.roles
    entity = _entity_columns(row, options, roles.features or (wanted and wanted.names) or ())
    if options.entity_column is None or roles.series_columns:
        entity += [column for column in _separate_series(row, roles, wanted) if column not in entity]
    roles = replace(roles, ignore=(*roles.ignore, *(row.names.get(column) or column for column in entity)))
    if not roles.features and names and wanted and wanted.names:
        roles = replace(roles, features=tuple(wanted.names))
    assigned = _assign(row, roles, unix_first=not names and len(cells) > (wanted.width if wanted else 1))
    if roles.features:
        features = _stated_channels(row, assigned.features, wanted)
    else:
        features = _guessed_channels(row, assigned)
        features = _match_by_position(features, cells, wanted) if wanted else features
    if not features:
        raise RowError("no cell holds a measurement. If one should, name its column with input.features")
    filled = [column for column in row.columns if row.holds_numbers(column) or row.holds_times(column)]
    words = [column for column in assigned.left_out_as(LeftOut.TEXT) if cells[column]]
    states = [assigned.states.get(place) for place in range(len(features))] if assigned.states else []
    least = max(*features, *filled, *entity, 0) + 1
    return Columns(names, features, assigned.times, words, least, len(cells), states, entity)


def _separate_series(row: FirstRow, roles: Roles, wanted: Wanted | None) -> list[int]:
    """An online detector cannot know which series of a long table are to come, so each gets a state of its own."""
    if roles.series_columns:
        return stated_columns(row, roles.series_columns)
    ignored = {column for key in roles.ignore for column in lookup(row.names, row.columns, key)}
    return [] if wanted else [column for column in series_beside_value(row) if column not in ignored]


def _entity_keys(row: FirstRow, options: InputOptions) -> tuple[Key, ...]:
    """As stated, else as in a checkpoint's training data if the row has those columns."""
    trained = as_keys(options.trained_entity)
    fits = all(key == NO_COLUMN or lookup(row.names, () if row.names else row.columns, key) for key in trained)
    return options.roles.entity_columns or (trained if fits else ())


def _entity_columns(row: FirstRow, options: InputOptions, features: Sequence[Key]) -> list[int]:
    """Those that `_entity_keys` name, else the only column that is named and filled like an id."""
    roles = options.roles
    if keys := _entity_keys(row, options):
        return stated_columns(row, keys)
    spoken_for = {x for key in (*features, *roles.ignore) for x in feature_columns(row, key)[0]}
    found = [
        column
        for column, name in row.names.items()
        if column not in spoken_for and row.cells[column] and names_entity(name)
        if names_id(name) or (row.holds_text(column) and (names_series(name) or row.cells[column][-1].isdigit()))
    ]
    return found if len(found) == 1 else []


def with_roles(columns: Columns, roles: Roles, wanted: Wanted | None) -> Columns:
    """Apply this start's `roles` to the `columns` of a saved state. What they do not mention stays as it was."""
    row = FirstRow(columns.names, [""] * columns.most)
    assigned = _assign(row, roles)
    ignored = assigned.left_out_as(LeftOut.IGNORED)
    features = assigned.features if roles.features else [x for x in columns.features if x not in ignored]
    if roles.entity_columns:
        series = [column for column in stated_columns(row, roles.series_columns) if column in columns.entity]
        columns = replace(columns, entity=[*stated_columns(row, roles.entity_columns), *series])
    time = [x for x in columns.time if x not in ignored] if not roles.time_columns else assigned.times
    states = [assigned.states.get(place) for place in range(len(features))] if roles.features else columns.states
    return replace(
        columns, features=_stated_channels(row, features, wanted), time=time, states=states if any(states) else []
    )


def _assign(row: FirstRow, roles: Roles, unix_first: bool = False) -> Assignment:
    try:
        return assign_roles(row, roles, unix_first=unix_first)
    except MissingFeaturesError as error:
        raise DataError(
            f"{error} Rename them, or list the columns in the detector's order with input.features."
        ) from None


def _stated_channels(row: FirstRow, features: list[int], wanted: Wanted | None) -> list[int]:
    """The `features` are no guess, so if they do not suit the detector, no row will."""
    if not wanted or len(features) == len(wanted.kept):
        return features
    if len(features) == wanted.width:
        return [features[position] for position in wanted.kept]
    left = listed(row.names.get(column, column) for column in features) or "none"
    raise DataError(
        f"input.features and input.ignore leave {len(features)} channels ({left}), and the checkpoint or state has "
        f"{listed(wanted.names or [len(wanted.kept)])}. Choose those, or use another checkpoint or state file."
    )


def _guessed_channels(row: FirstRow, assigned: Assignment) -> list[int]:
    """One row is weak evidence, so a likely label, and then a counter, is taken where nothing else is left."""
    labels = [x for x in assigned.left_out_as(LeftOut.LIKE_LABELS) if x not in find(row.names, LABEL_NAMES)]
    # A separator at the end of each line makes a nameless column, which a file would show to be empty.
    named = [column for column in assigned.features if not (row.names and is_unnamed(row.names[column]))]
    return named or labels or assigned.left_out_as(LeftOut.COUNTER)


def _match_by_position(features: list[int], cells: list[str], wanted: Wanted) -> list[int]:
    while len(features) > wanted.width and not cells[features[-1]]:
        features = features[:-1]
    if len(features) != wanted.width:
        raise RowError(
            f"it has {len(features)} values, and the detector takes {wanted.width}. If all rows do, choose the columns "
            "with input.features or input.ignore"
        )
    return [features[position] for position in wanted.kept]
