"""Read JSON Lines, an array of records, or the result of a Prometheus range query."""

import json
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError
from ..dialect import Dialect
from ..layout import decode
from ..limits import check_limits
from ..names import listed
from ..table import Table
from .binary import table_of_frame

log = logging.getLogger(__name__)

FORMS = "JSON Lines, an array of records, or the result of a Prometheus range query"
# A table's first cell may start with a bracket too, as in "[s]" or "[1] flow".
_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]]|\[\s*("[^"]*"|[-\d.eE+]+|null|NaN)\s*(,|\]\s*$))')
_COMMENT_OR_FENCE = re.compile(r"\n(#|//|```).*")


def is_json(file: Path) -> bool:
    with file.open("rb") as stream:
        return bool(_START.match(_text(stream.read(4096))))


def read_json(path: Path, file: Path, dialect: Dialect) -> Table:
    """Nested keys become names such as `cpu.user`. Messages name `path`."""
    values = _values(path, _text(file.read_bytes()))
    if len(values) == 1 and (series := _prometheus_series(values[0])):
        frame = _from_prometheus(path, series)
    else:
        rows = values if len(values) > 1 else values[0]
        kinds = {type(row) for row in rows} if isinstance(rows, list) else set()
        if kinds != {dict} and (kinds != {list} or len(values) == 1):
            raise DataError(
                f"{path} is JSON, but not in a form that is read: {FORMS}. Save it as one of those, or as CSV."
            )
        check_limits(path, len(rows), _count_keys(rows) if kinds == {dict} else max(map(len, rows)))
        frame = pd.json_normalize(rows) if kinds == {dict} else pd.DataFrame(rows)
    for name, cells in frame.items():
        if cells.dtype == object and any(isinstance(cell, list | dict) for cell in cells):
            raise DataError(f"{path} is JSON in which {name!r} holds lists. It is read only as {FORMS}.")
    if frame.empty:
        raise DataError(f"{path} is JSON without any values. Export it again.")
    return table_of_frame(path, frame, [name if isinstance(name, str) else "" for name in frame], dialect)


def _text(content: bytes) -> str:
    """Comments and Markdown's fences become empty lines, so that the others keep their numbers."""
    return _COMMENT_OR_FENCE.sub("\n", f"\n{decode(content)}")[1:]


def _count_keys(records: list[dict[str, Any]]) -> int:
    """The number of columns that `records` make: one for each key of any of them, nested ones too."""
    names, waiting = set(), [("", record) for record in records]
    while waiting:
        above, record = waiting.pop()
        for key, value in record.items():
            if isinstance(value, dict):
                waiting.append((f"{above}{key}.", value))
            else:
                names.add(above + key)
    return len(names)


def _values(path: Path, text: str) -> list[Any]:
    """Every JSON value in `text`: one, or one for each line."""
    decoder, space, values, position = json.JSONDecoder(), re.compile(r"\s*"), [], 0
    while (position := space.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise DataError(f"{path} is not valid JSON at line {error.lineno}: {error.msg}. Export it again.") from None
        except (RecursionError, ValueError):
            raise DataError(
                f"{path} is JSON that is nested too deeply or has an endless number. Save it as CSV."
            ) from None
        values.append(value)
    return values


def _prometheus_series(content: Any) -> list[dict[str, Any]]:
    """From the whole response, its `data`, or its `result`."""
    for key in ("data", "result"):
        content = content.get(key, content) if isinstance(content, dict) else content
    series = content if isinstance(content, list) else [content]
    fits = all(
        isinstance(x, dict) and isinstance(x.get("metric"), dict) and isinstance(x.get("values"), list) for x in series
    )
    return series if fits else []


def _from_prometheus(path: Path, series: list[dict[str, Any]]) -> pd.DataFrame:
    """A column for each series, named as Prometheus shows it, at all the times that any of them has."""
    columns: dict[str, pd.Series] = {}
    for each in series:
        labels = ",".join(f'{key}="{x}"' for key, x in sorted(each["metric"].items()) if key != "__name__")
        name = f"{each['metric'].get('__name__', '')}{labels and f'{{{labels}}}'}" or "value"
        try:
            values = pd.Series({float(time): float(value) for time, value in each["values"]}, dtype=float)
        except (TypeError, ValueError):
            raise DataError(
                f"{path} is JSON in which the values of {name} are not pairs of a time and a number."
            ) from None
        columns[name] = values.combine_first(columns[name]) if name in columns else values
    check_limits(path, len(pd.unique(np.concatenate([each.index for each in columns.values()]))), len(columns))
    frame = pd.DataFrame(columns).sort_index()
    # Prometheus answers so where a query divides by zero.
    if infinite := [f"{name} ({count:,})" for name, count in np.isinf(frame).sum().items() if count]:
        log.warning("%s: +Inf and -Inf are read as missing values, in %s.", path, listed(infinite, 10))
    return frame.mask(np.isinf(frame)).reset_index(names="timestamp", allow_duplicates=True)
