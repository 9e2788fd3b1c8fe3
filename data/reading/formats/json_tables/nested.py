"""Find the table in a JSON document, whichever service wrote it.

A table is a list of records, a list of rows, lists of one length side by side, or values under their times. It may lie
under any keys. Tables that lie alike, as the items of a list do, are series, and are named by the words around them.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....errors import DataError
from ...cells import is_number
from ...limits import check_limits
from ...names import listed, plain
from ...time_cells import is_time, is_unix_time

FORMS = "records, rows under their names, columns side by side, or series with pairs of a time and a value"
TIME, VALUE = "timestamp", "value"
# In this order, the keys under which a series has its own name.
_NAME_KEYS = ("name", "target", "metric", "label", "title", "id", "key")
# A table is taken unasked if it has so many times the rows of any other.
_CLEAR_LEAD = 5
_MOST_DEPTH = 32
_ANY = "*"


class Found(NamedTuple):
    """The table, the `key` that it lies under, and `notes` to warn of."""

    frame: pd.DataFrame
    key: str
    notes: list[str]


class _Part(NamedTuple):
    """A table under `keys`, where `_ANY` is any item. `about` has the plain values around it, by their keys."""

    frame: pd.DataFrame
    keys: tuple[str, ...]
    about: dict[str, Any]


def is_nested(value: Any) -> bool:
    return isinstance(value, list | dict)


def find_table(path: Path, document: Any, key: str | None) -> Found:
    """The table under `key`, or else the one with times that is much the longest. Messages name `path`."""
    groups: dict[str, list[_Part]] = {}
    for part in _with_siblings_named(list(_parts(path, document, (), {}))):
        groups.setdefault(".".join(x for x in part.keys if x != _ANY), []).append(part)
    if not groups:
        raise DataError(f"{path} is JSON, but holds no table: {FORMS}. Save it as one of those, or as CSV.")
    rows = {name: sum(len(part.frame) for part in parts) for name, parts in groups.items()}
    offered = listed(f"{name} ({count:,} rows)" for name, count in rows.items())
    if key is not None and not (rows := {x: n for x, n in rows.items() if f".{key}." in f".{x}."}):
        raise DataError(f"{path} is JSON without a table under the key {key!r}. It has tables under: {offered}.")
    rows = {name: count for name, count in rows.items() if _has_times(groups[name][0].frame)} or rows
    name, *others = sorted(rows, key=lambda each: -rows[each])
    if others and rows[name] < _CLEAR_LEAD * rows[others[0]]:
        raise DataError(f"{path} is JSON with several tables: {offered}. Choose one with the option key.")
    notes = [f"the table under {name} is read, and not {listed(others, 5)}. The option key chooses."] * bool(others)
    parts = groups[name]
    if all(list(part.frame) == [TIME, VALUE] and part.frame.attrs for part in parts):
        return _side_by_side(path, parts, Found(parts[0].frame, name, notes))
    frame = _stacked(parts)
    check_limits(path, *frame.shape)
    if lists := [x for x, cells in frame.items() if cells.dtype == object and any(map(is_nested, cells))]:
        if len(lists) >= frame.shape[1] - 1:
            raise DataError(f"{path} is JSON in which {listed(map(repr, lists))} holds lists. It is read as {FORMS}.")
        frame, notes = frame.drop(columns=lists), [*notes, f"{listed(map(repr, lists))} holds lists, and is left out."]
    return Found(frame, name, notes)


def _has_times(frame: pd.DataFrame) -> bool:
    return any(map(_is_moment, frame.iloc[:1].astype(object).to_numpy().ravel()))


def _parts(path: Path, node: Any, keys: tuple[str, ...], about: dict[str, Any]) -> Iterator[_Part]:
    if len(keys) > _MOST_DEPTH or not is_nested(node) or not node:
        return
    if isinstance(node, dict):
        about = about | dict(_plain_values(node))
        if (frame := _under_times(path, node)) is None:
            frame = _columns(node)
        if frame is not None:
            yield _Part(frame, keys, about)
            return
        names = [x for x in map(_as_names, node.values()) if x]
        for key, item in node.items():
            if (frame := _rows(item, names)) is not None:
                yield _Part(frame, (*keys, key), about)
            elif not _as_names(item) or not any(_rows(other, [_as_names(item)]) is not None for other in node.values()):
                yield from _parts(path, item, (*keys, key), about)
    elif (frame := _rows(node, [])) is not None:
        yield _Part(frame, keys, about)
    elif all(isinstance(item, dict) for item in node) and not _are_containers(path, node, keys):
        yield _Part(_records(path, node), keys, about)
    else:
        for item in node:
            yield from _parts(path, item, (*keys, _ANY), about)


def _are_containers(path: Path, items: list[dict[str, Any]], keys: tuple[str, ...]) -> bool:
    """Whether the `items` hold tables, and are not themselves the rows of one that is longer."""
    inner = [len(part.frame) for item in items[:3] for part in _parts(path, item, (*keys, _ANY), {})]
    has_time = any(map(_is_moment, items[0].values()))
    return bool(inner) and (not has_time or max(inner) > len(items))


def _plain_values(node: dict[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """The values of `node` that are no list, and those of its small objects under keys such as `metric.job`."""
    for key, item in node.items():
        if isinstance(item, dict) and not above and not _is_under_times(item):
            yield from _plain_values(item, f"{key}.") if not any(map(is_nested, item.values())) else ()
        elif not is_nested(item):
            yield above + key, item


def _records(path: Path, records: list[dict[str, Any]]) -> pd.DataFrame:
    flat = [dict(_leaves(record, "", 0)) if any(map(is_nested, record.values())) else record for record in records]
    check_limits(path, len(flat), len({key for record in flat for key in record}))
    return pd.DataFrame(flat)


def _leaves(record: dict[str, Any], above: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, item in record.items():
        if isinstance(item, dict) and depth < _MOST_DEPTH:
            yield from _leaves(item, f"{above}{key}.", depth + 1)
        else:
            yield above + key, item


def _rows(node: Any, names: list[list[str]]) -> pd.DataFrame | None:
    """A list of rows, under one of the lists of `names`, or with a time in each row."""
    if not isinstance(node, list) or not node or not all(isinstance(row, list) for row in node):
        return None
    if len(widths := set(map(len, node))) > 1 or any(map(is_nested, node[0])):
        return None
    (width,) = widths
    if fitting := [each for each in names if len(each) == width]:
        return pd.DataFrame(node, columns=fitting[0])
    if len(node) > 1 and all(isinstance(x, str) and not _is_moment(x) and not is_number(x) for x in node[0]):
        return pd.DataFrame(node[1:], columns=node[0]) if any(map(_is_moment, node[1])) else None
    moments = [place for place in range(width) if all(_is_moment(row[place]) for row in node[:20])]
    if not moments or width < 2:
        return None
    # A count of bytes may look like a time, but keeps no order.
    place = max(moments, key=lambda x: pd.Index([row[x] for row in node[:100]]).is_monotonic_increasing)
    frame = pd.DataFrame(node)[[place, *(x for x in range(width) if x != place)]]
    if width == 2:
        return _series(frame)
    return frame.set_axis([TIME, *(f"{VALUE} {x}" for x in range(1, width))], axis="columns")


def _columns(node: dict[str, Any]) -> pd.DataFrame | None:
    """Lists of plain values and of one length, side by side. Beside rows, such lists are their names and index."""
    lists = {key: x for key, x in node.items() if isinstance(x, list) and len(x) > 1}
    flat = {key: x for key, x in lists.items() if not any(map(is_nested, x))}
    longest = max(map(len, lists.values()), default=0)
    flat = {key: x for key, x in flat.items() if len(x) == longest}
    names = [x for x in map(_as_names, lists.values()) if x]
    rows = [x for item in lists.values() if len(item) == longest and (x := _rows(item, names)) is not None]
    if len(rows) == 1 and (times := {key: x for key, x in flat.items() if _is_moment(x[0])}):
        return pd.concat([pd.DataFrame({TIME: next(iter(times.values()))}), rows[0]], axis="columns")
    if len(flat) < 2 or rows:
        return None
    frame = pd.DataFrame(flat)
    moments = [key for key, x in flat.items() if _is_moment(x[0])]
    if (
        len(flat) == 2
        and len(moments) == 1
        and plain(other := next(x for x in flat if x not in moments)) in ("values", "y")
    ):
        return _series(frame[[moments[0], other]])
    return frame


def _under_times(path: Path, node: dict[str, Any]) -> pd.DataFrame | None:
    """Values, or records, whose keys are their times."""
    if not _is_under_times(node):
        return None
    if all(isinstance(item, dict) for item in node.values()):
        return _records(path, [{TIME: key, **item} for key, item in node.items()])
    return None if any(map(is_nested, node.values())) else _series(pd.DataFrame(node.items()))


def _is_under_times(node: dict[str, Any]) -> bool:
    return len(node) > 1 and all(map(_is_moment, node))


def _series(pairs: pd.DataFrame) -> pd.DataFrame:
    """Mark two columns as a time and a value that have no names of their own."""
    frame = pairs.set_axis([TIME, VALUE], axis="columns")
    frame.attrs["is_series"] = True
    return frame


def _as_names(node: Any) -> list[str]:
    """A list of names, or of objects that each have one."""
    if not isinstance(node, list):
        return []
    names = []
    for item in node:
        name = item.get("name", item.get("text")) if isinstance(item, dict) else item
        if not isinstance(name, str) or _is_moment(name) or name in names:
            return []
        names.append(name)
    return names


def _is_moment(value: Any) -> bool:
    return not is_nested(value) and (is_unix_time(str(value)) or (isinstance(value, str) and is_time(value)))


def _with_siblings_named(parts: list[_Part]) -> list[_Part]:
    """Tables with the same columns, whose keys differ in one place, are series that have that key as their name."""
    for place in reversed(range(max((len(part.keys) for part in parts), default=0))):
        kinds = [(x.keys[:place], x.keys[place + 1 :], tuple(x.frame)) if place < len(x.keys) else None for x in parts]
        keys: dict[object, set[str]] = {}
        for kind, part in zip(kinds, parts, strict=True):
            keys.setdefault(kind, set()).update(part.keys[place : place + 1])
        parts = [
            _Part(x.frame, (*x.keys[:place], _ANY, *x.keys[place + 1 :]), _named(x.about, x.keys[place]))
            if len(keys[kind]) > 1
            else x
            for kind, x in zip(kinds, parts, strict=True)
        ]
    return parts


def _named(about: dict[str, Any], key: str) -> dict[str, Any]:
    return about | {"series": f"{key}.{about['series']}" if "series" in about else key}


def _differing(parts: list[_Part]) -> list[str]:
    """The keys of the words and ids that tell `parts` apart."""
    keys = dict.fromkeys(key for part in parts for key, x in part.about.items() if _can_name(key, x))
    return [key for key in keys if len({str(part.about.get(key)) for part in parts}) > 1]


def _can_name(key: str, value: Any) -> bool:
    return plain(key).endswith("id") or (isinstance(value, str) and not _is_moment(value) and len(value) < 200)


def _stacked(parts: list[_Part]) -> pd.DataFrame:
    """One below the other, with a column for each word that tells them apart."""
    keys = [key for key in _differing(parts) if key not in parts[0].frame]
    return pd.concat([x.frame.assign(**{key: x.about.get(key) for key in keys}) for x in parts], ignore_index=True)


def _side_by_side(path: Path, parts: list[_Part], found: Found) -> Found:
    """A column for each series, at all the times that any of them has."""
    names = [_name_of(part.about) for part in parts]
    if len(set(names)) < len(names) and (keys := _differing(parts)):
        others = [
            [str(x) for key in keys if str(x := part.about.get(key, "")) not in own]
            for part, own in zip(parts, names, strict=True)
        ]
        names = [
            ".".join([*([own] if own != VALUE else []), *more]) or VALUE
            for own, more in zip(names, others, strict=True)
        ]
    columns: dict[str, pd.Series] = {}
    for name, part in zip(names, parts, strict=True):
        values = pd.Series(_as_numbers(part.frame[VALUE]).to_numpy(), _as_numbers(part.frame[TIME]))
        values = values[~values.index.duplicated(keep="last")]
        if name in columns and not values.reindex(same := values.index.intersection(columns[name].index)).iloc[
            :-1
        ].equals(columns[name].reindex(same).iloc[:-1]):
            name = f"{name} {len(columns) + 1}"
        columns[name] = values.combine_first(columns[name]) if name in columns else values
    check_limits(path, len(pd.unique(np.concatenate([each.index for each in columns.values()]))), len(columns))
    frame = pd.DataFrame(columns)
    frame = frame.sort_index() if frame.index.dtype.kind in "iuf" else frame
    # Prometheus answers so where a query divides by zero.
    is_infinite = frame.isin([np.inf, -np.inf])
    if infinite := [f"{name} ({count:,})" for name, count in is_infinite.sum().items() if count]:
        found.notes.append(f"+Inf and -Inf are read as missing values, in {listed(infinite, 10)}.")
    return found._replace(frame=frame.mask(is_infinite).reset_index(names=TIME, allow_duplicates=True))


def _name_of(about: dict[str, Any]) -> str:
    """A series' name and its tags, as in `up{job="web"}`. The tags are the words of an object such as `metric`."""
    named = {plain(key.rpartition(".")[2]): key for key in reversed(about) if isinstance(about[key], str)}
    exact = [key for key in about if key == "series" or key.endswith("__name__")]
    is_tag = {key: key.partition(".")[0] in ("metric", "tags", "labels", "dimensions") and "." in key for key in about}
    own = next(iter([*exact, *(named[x] for x in _NAME_KEYS if x in named and not is_tag[named[x]])]), None)
    name = str(about[own]) if own else ""
    tags = sorted((key.partition(".")[2], x) for key, x in about.items() if is_tag[key] and key != own and x != name)
    return name + ("{" + ",".join(f'{key}="{x}"' for key, x in tags) + "}" if tags else "") or VALUE


def _as_numbers(cells: pd.Series) -> pd.Series:
    try:
        return cells.astype(float)
    except (TypeError, ValueError):
        return cells
