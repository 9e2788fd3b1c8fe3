"""Join the parts of a JSON document that lie alike, as the items of a list do. The words around them name them."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...limits import check_limits
from ...names import listed, plain
from ...time_cells import is_time, is_unix_time

TIME, VALUE = "timestamp", "value"
# In this order, the keys under which a series has its own name.
_NAME_KEYS = ("name", "target", "metric", "label", "title", "id", "key")
ANY = "*"


class Found(NamedTuple):
    """The table, the `key` that it lies under, and `notes` to warn of."""

    frame: pd.DataFrame
    key: str
    notes: list[str]


class Part(NamedTuple):
    """A table under `keys`, where `ANY` is any item. `about` has the plain values around it, by their keys."""

    frame: pd.DataFrame
    keys: tuple[str, ...]
    about: dict[str, Any]


def is_nested(value: Any) -> bool:
    return isinstance(value, list | dict)


def is_moment(value: Any) -> bool:
    return not is_nested(value) and (is_unix_time(str(value)) or (isinstance(value, str) and is_time(value)))


def with_siblings_named(parts: list[Part]) -> list[Part]:
    """Tables with the same columns, whose keys differ in one place, are series that have that key as their name."""
    for place in reversed(range(max((len(part.keys) for part in parts), default=0))):
        kinds = [(x.keys[:place], x.keys[place + 1 :], tuple(x.frame)) if place < len(x.keys) else None for x in parts]
        keys: dict[object, set[str]] = {}
        for kind, part in zip(kinds, parts, strict=True):
            keys.setdefault(kind, set()).update(part.keys[place : place + 1])
        parts = [
            Part(x.frame, (*x.keys[:place], ANY, *x.keys[place + 1 :]), _named(x.about, x.keys[place]))
            if len(keys[kind]) > 1
            else x
            for kind, x in zip(kinds, parts, strict=True)
        ]
    return parts


def _named(about: dict[str, Any], key: str) -> dict[str, Any]:
    return about | {"series": f"{key}.{about['series']}" if "series" in about else key}


def _differing(parts: list[Part]) -> list[str]:
    """The keys of the words and ids that tell `parts` apart."""
    keys = dict.fromkeys(key for part in parts for key, x in part.about.items() if _can_name(key, x))
    return [key for key in keys if len({str(part.about.get(key)) for part in parts}) > 1]


def _can_name(key: str, value: Any) -> bool:
    return plain(key).endswith("id") or (isinstance(value, str) and not is_moment(value) and len(value) < 200)


def stacked(parts: list[Part]) -> pd.DataFrame:
    """One below the other, with a column for each word that tells them apart. With other columns, they share rows."""
    times = [name for name, cell in parts[0].frame.iloc[0].astype(object).items() if is_moment(cell)][:1]
    if (
        times
        and len({tuple(part.frame) for part in parts}) == len(parts) > 1
        and all(times[0] in x.frame for x in parts)
    ):
        return pd.concat([part.frame for part in parts]).groupby(times, sort=False, as_index=False).last()
    # The label of a series is its name, and marks no anomaly.
    keys = {"series" if plain(key) == "label" else key: key for key in _differing(parts) if key not in parts[0].frame}
    named = [part.frame.assign(**{name: part.about.get(key) for name, key in keys.items()}) for part in parts]
    return pd.concat(named, ignore_index=True)


def side_by_side(path: Path, parts: list[Part], found: Found) -> Found:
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
