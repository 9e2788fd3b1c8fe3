"""Read JSON, as one document or with a value on each line."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ....errors import DataError
from ...dialect import Dialect
from ...layout import decode
from ...limits import check_limits
from ...table import Table
from ..binary import table_of_frame
from .nested import find_table
from .series import Found, is_nested

# A table's first cell may start with a bracket too, as in "[s]" or "[1] flow".
_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]]|\[\s*("[^"]*"|[-\d.eE+]+|null|NaN)\s*(,|\]\s*$))')
_COMMENT_OR_FENCE = re.compile(r"\n(#|//|```).*")


def is_json(file: Path) -> bool:
    with file.open("rb") as stream:
        return bool(_START.match(_text(stream.read(4096))))


def read_json(path: Path, file: Path, dialect: Dialect) -> Table:
    """Nested keys become names such as `cpu.user`. Messages name `path`."""
    values = _values(path, _text(file.read_bytes()))
    if len(values) > 1 and all(isinstance(row, list) and not any(map(is_nested, row)) for row in values):
        check_limits(path, len(values), max(map(len, values)))
        found = Found(pd.DataFrame(values), "", [])
    else:
        found = find_table(path, values if len(values) > 1 else values[0], dialect.key)
    if found.frame.empty:
        raise DataError(f"{path} is JSON without any values. Export it again.")
    table = table_of_frame(path, found.frame, [name if isinstance(name, str) else "" for name in found.frame], dialect)
    return replace(table, layout=f"JSON, under the key {found.key}" if found.key else "JSON").noting(*found.notes)


def _text(content: bytes) -> str:
    """Comments and Markdown's fences become empty lines, so that the others keep their numbers."""
    return _COMMENT_OR_FENCE.sub("\n", f"\n{decode(content)}")[1:]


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
