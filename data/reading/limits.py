"""How much one file may hold. The largest benchmark file, of WADI, has 1.2 million rows and 130 columns."""

from pathlib import Path

from ..errors import DataError

MAX_ROWS = 50_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 1_000_000_000
MAX_BYTES = 8 * 2**30


def check_limits(path: Path, rows: int = 0, columns: int = 0, size: int = 0) -> None:
    """Raise DataError if a count is over the limit for one file. `size` is in bytes, unpacked."""
    for found, limit, unit in (
        (size, MAX_BYTES, "bytes when unpacked"),
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if found > limit:
            raise DataError(
                f"{path} has more than {limit:,} {unit}, the limit for one file. Save a part of it, with a row for "
                "each step and nothing outside the table."
            )
