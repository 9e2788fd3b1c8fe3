"""Find the table in a JSON document, whichever service wrote it.

A table is a list of records, a list of rows, lists of one length side by side, or values under their times. It may lie
under any keys.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ....errors import DataError
from ...cells import is_number
from ...limits import check_limits
from ...names import listed, plain
from .series import ANY, TIME, VALUE, Found, Part, is_moment, is_nested, side_by_side, stacked, with_siblings_named

FORMS = "records, rows under their names, columns side by side, or series with pairs of a time and a value"
# A table is taken unasked if it has so many times the rows of any other.
_CLEAR_LEAD = 5
_MOST_DEPTH = 32
# A record's list of up to so many numbers, as of three axes, gives a column for each.
_MOST_AXES = 16


class _Around(NamedTuple):
    """The lists of `names` and of `times` that stand beside or above a node, nearest first."""

    names: list[list[str]]
    times: list[list[Any]]


def find_table(path: Path, document: Any, key: str | None) -> Found:
    """The table under `key`, or else the one with times that is much the longest. Messages name `path`."""
    groups: dict[str, list[Part]] = {}
    for part in with_siblings_named(list(_parts(path, _without_row_numbers(document), (), {}, _Around([], [])))):
        groups.setdefault(".".join(x for x in part.keys if x != ANY), []).append(part)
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
        return side_by_side(path, parts, Found(parts[0].frame, name, notes))
    frame = stacked(parts)
    check_limits(path, *frame.shape)
    if lists := [x for x, cells in frame.items() if cells.dtype == object and any(map(is_nested, cells))]:
        if (named := _named_lists(frame, lists)) is not None:
            return Found(named, name, notes)
        if len(lists) >= frame.shape[1] - 1:
            raise DataError(f"{path} is JSON in which {listed(map(repr, lists))} holds lists. It is read as {FORMS}.")
        frame, notes = frame.drop(columns=lists), [*notes, f"{listed(map(repr, lists))} holds lists, and is left out."]
    return Found(frame, name, notes)


def _without_row_numbers(document: Any) -> Any:
    """pandas writes its rows, or each column's cells, under their numbers."""

    def is_numbered(node: Any) -> bool:
        return isinstance(node, dict) and len(node) > 1 and all(x.isdecimal() and not is_moment(x) for x in node)

    if not isinstance(document, dict) or not all(isinstance(item, dict) for item in document.values()):
        return document
    if any(is_nested(cell) for item in document.values() for cell in item.values()):
        return document
    if all(map(is_numbered, document.values())) and len({tuple(item) for item in document.values()}) == 1:
        return [
            dict(zip(document, row, strict=True)) for row in zip(*(x.values() for x in document.values()), strict=True)
        ]
    return list(document.values()) if is_numbered(document) else document


def _named_lists(frame: pd.DataFrame, lists: list[str]) -> pd.DataFrame | None:
    """Series without times, as records that each have a name and a list of values."""
    names = _as_names(frame.to_dict("records")) if len(lists) == 1 and "name" in frame else []
    if not names or not all(isinstance(x, list) for x in frame[lists[0]]):
        return None
    columns = _columns(dict(zip(names, frame[lists[0]], strict=True)))
    return columns if columns is not None and columns.shape[1] == len(names) else None


def _has_times(frame: pd.DataFrame) -> bool:
    return any(map(is_moment, frame.iloc[:1].astype(object).to_numpy().ravel()))


def _parts(path: Path, node: Any, keys: tuple[str, ...], about: dict[str, Any], around: _Around) -> Iterator[Part]:
    if len(keys) > _MOST_DEPTH or not is_nested(node) or not node:
        return
    if isinstance(node, dict):
        about = about | dict(_plain_values(node))
        if (frame := _under_times(path, node)) is None:
            frame = _columns(node)
        if frame is not None:
            yield Part(frame, keys, about)
            return
        near = [*node.values(), *(x for item in node.values() if isinstance(item, dict) for x in item.values())]
        times = [x for x in node.values() if isinstance(x, list) and len(x) > 1 and is_moment(x[0])]
        around = _Around([*filter(None, map(_as_names, near)), *around.names], [*times, *around.times])
        for key, item in node.items():
            if not any(item is each for each in times):
                yield from _parts(path, item, (*keys, key), about, around)
    elif (frame := _from_list(node, around, is_named=bool(keys))) is not None:
        yield Part(frame, keys, about)
    elif all(isinstance(item, dict) for item in node) and not _are_containers(path, node, keys, around):
        yield Part(_records(path, node), keys, about)
    else:
        for item in node:
            yield from _parts(path, item, (*keys, ANY), about, around)


def _are_containers(path: Path, items: list[dict[str, Any]], keys: tuple[str, ...], around: _Around) -> bool:
    """Whether the `items` hold tables, and are not themselves the rows of one that is longer."""
    inner = [len(part.frame) for item in items[:3] for part in _parts(path, item, (*keys, ANY), {}, around)]
    has_time = any(map(is_moment, items[0].values()))
    return bool(inner) and (not has_time or max(inner) > len(items))


def _from_list(node: list[Any], around: _Around, is_named: bool) -> pd.DataFrame | None:
    """Values for the times `around` them, columns of which one has times, or rows."""
    if not any(map(is_nested, node)):
        times = next((each for each in around.times if len(each) == len(node)), None)
        return None if times is None else _series(pd.DataFrame({0: times, 1: node}))
    if not all(isinstance(item, list) and len(item) == len(node[0]) > 1 for item in node):
        return None
    if any(all(map(is_moment, item[:20])) for item in node[:2]) and not all(any(map(is_moment, x)) for x in node):
        node = list(map(list, zip(*node, strict=True)))
    if (frame := _rows(node, around.names)) is not None or not is_named or len(node[0]) != 2:
        return frame
    # Pairs whose time is a plain count.
    pairs = pd.DataFrame(node)
    rising = [x for x in pairs if pairs[x].dtype.kind in "if" and (pairs[x].diff()[1:] > 0).all()]
    return _series(pairs[[rising[0], 1 - rising[0]]]) if rising and len(node) > 2 else None


def _plain_values(node: dict[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """The values of `node` that are no list, and those of its small objects under keys such as `metric.job`."""
    for key, item in node.items():
        if isinstance(item, dict) and not above and not _is_under_times(item):
            yield from _plain_values(item, f"{key}.") if not any(map(is_nested, item.values())) else ()
        elif not is_nested(item):
            yield above + key, item


def _records(path: Path, records: list[dict[str, Any]]) -> pd.DataFrame:
    has_time = any(map(is_moment, records[0].values()))
    flat = [
        dict(_leaves(record, "", 0, has_time)) if any(map(is_nested, record.values())) else record for record in records
    ]
    check_limits(path, len(flat), len({key for record in flat for key in record}))
    return pd.DataFrame(flat)


def _leaves(record: dict[str, Any], above: str, depth: int, has_time: bool) -> Iterator[tuple[str, Any]]:
    """Only a record that `has_time` is one step, whose lists are readings side by side."""
    for key, item in record.items():
        if isinstance(item, dict) and depth < _MOST_DEPTH:
            yield from _leaves(item, f"{above}{key}.", depth + 1, has_time)
        elif (
            has_time and isinstance(item, list) and item and (inner := _by_name_or_place(item)) and depth < _MOST_DEPTH
        ):
            yield from _leaves(inner, f"{above}{key}.", depth + 1, has_time)
        else:
            yield above + key, item


def _by_name_or_place(items: list[Any]) -> dict[str, Any] | None:
    """A list within a record: of readings that each have a name, or of a few numbers."""
    if all(isinstance(item, dict) and "name" in item and "value" in item for item in items):
        return {str(item["name"]): item["value"] for item in items}
    is_vector = len(items) <= _MOST_AXES and all(isinstance(item, int | float) for item in items)
    return {str(place): item for place, item in enumerate(items)} if is_vector else None


def _rows(node: Any, names: list[list[str]]) -> pd.DataFrame | None:
    """A list of rows, under one of the lists of `names`, or with a time in each row."""
    if not isinstance(node, list) or not node or not all(isinstance(row, list) for row in node):
        return None
    if len(widths := set(map(len, node))) > 1 or any(map(is_nested, node[0])):
        return None
    (width,) = widths
    if fitting := [each for each in names if len(each) == width]:
        return pd.DataFrame(node, columns=fitting[0])
    if len(node) > 1 and all(isinstance(x, str) and not is_moment(x) and not is_number(x) for x in node[0]):
        return pd.DataFrame(node[1:], columns=node[0]) if any(map(is_moment, node[1])) else None
    moments = [place for place in range(width) if all(is_moment(row[place]) for row in node[:20])]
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
    if len(rows) == 1 and (times := {key: x for key, x in flat.items() if is_moment(x[0])}):
        return pd.concat([pd.DataFrame({TIME: next(iter(times.values()))}), rows[0]], axis="columns")
    if len(flat) < 2 or rows:
        return None
    frame = pd.DataFrame(flat)
    moments = [key for key, x in flat.items() if is_moment(x[0])]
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
    return len(node) > 1 and all(map(is_moment, node))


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
        if not isinstance(name, str) or is_moment(name) or name in names:
            return []
        names.append(name)
    return names
