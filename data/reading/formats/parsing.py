"""Turn a text table's rows into cells. A large file is parsed in pieces on every core, straight into one array."""

import io
import mmap
import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ...errors import DataError
from ..layout import SAMPLE_BYTES, Layout
from ..limits import check_limits
from .arrow_pieces import ArrowParser, Columns

PIECE_BYTES = 2**23
MAX_THREADS = 8


@dataclass(frozen=True)
class _Piece:
    """A stretch of whole lines: `size` bytes from `offset`, which should give the rows `rows`."""

    offset: int
    size: int
    rows: range


class _IrregularError(Exception):
    """A line is not a row, as with a line break inside quotes."""


def parse(path: Path, file: Path, layout: Layout, rows: int | None) -> tuple[pd.DataFrame, np.ndarray | None]:
    """Parse the rows below the header, or the first `rows`. Return the cells, and the array behind them if any.

    Empty rows are kept, so that the others keep their numbers.
    """
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        if rows is None:
            pieces = _cut_into_pieces(path, file, layout)
            if sum(piece.size for piece in pieces) > PIECE_BYTES:
                try:
                    return _parse_pieces(file, layout, pieces)
                except (_IrregularError, pd.errors.ParserError):
                    pass  # In one go it is either read right, or the line at fault is named.
        try:
            with file.open(encoding=layout.encoding, errors="replace") as stream:
                return _read_csv(stream, layout, skiprows=layout.skip, nrows=rows), None
        except pd.errors.ParserError as error:
            cause = str(error).split("C error: ")[-1].strip()
            raise DataError(f"{path} is not a regular table: {cause}. Look for a stray separator or quote.") from None


def count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) or block.count(b"\r")


def _read_csv(stream: IO[Any], layout: Layout, **options: Any) -> pd.DataFrame:
    return pd.read_csv(
        stream,
        sep=r"\s+" if layout.separator == " " else layout.separator,
        decimal=layout.decimal or ".",
        header=None,
        names=range(layout.width),
        skip_blank_lines=False,
        skipinitialspace=True,
        keep_default_na=False,
        na_values=[""],
        dtype=dict.fromkeys(layout.ids, str) or None,
        **options,
    )


def _cut_into_pieces(path: Path, file: Path, layout: Layout) -> list[_Piece]:
    """Cut the file at line ends, checking its limits. There are no pieces where bytes do not show the line ends."""
    pieces, lines = list[_Piece](), 0
    with file.open("rb") as stream:
        top = [stream.readline(SAMPLE_BYTES) for _ in range(layout.skip)]
        can_cut = not layout.encoding.startswith(("utf-16", "utf-32"))
        can_cut &= not any(line.count(b'"') % 2 or b"\r" in line[:-2] for line in top)
        # The first piece is short, since it is parsed twice before any other.
        while block := stream.read(PIECE_BYTES if pieces else PIECE_BYTES // 8):
            rest = stream.readline(SAMPLE_BYTES)
            can_cut &= len(rest) < SAMPLE_BYTES
            size, count = len(block) + len(rest), count_lines(block) + bool(rest or not block.endswith(b"\n"))
            pieces.append(_Piece(stream.tell() - size, size, range(lines, lines + count)))
            lines += count
            check_limits(path, lines, layout.width)
    return pieces if can_cut else []


def _parse_pieces(file: Path, layout: Layout, pieces: list[_Piece]) -> tuple[pd.DataFrame, np.ndarray]:
    shape = (pieces[-1].rows.stop, layout.width)
    # Not np.empty, whose huge pages measured slower for an array that is filled once.
    numbers = np.ndarray(shape, buffer=mmap.mmap(-1, 8 * shape[0] * shape[1], access=mmap.ACCESS_COPY), order="F")
    encoding = layout.encoding.removesuffix("-sig")

    def content_of(piece: _Piece) -> bytes:
        with file.open("rb") as stream:
            stream.seek(piece.offset)
            return stream.read(piece.size)

    def by_pandas(content: bytes) -> Columns:
        # Below an empty row, or pandas would take the surplus cells of a first row for an index.
        stream = io.BytesIO(b"\n" + content)
        cells = _read_csv(stream, layout, encoding=encoding, encoding_errors="replace", low_memory=False)[1:]
        return {key: values.to_numpy() if values.dtype.kind in "iuf" else values for key, values in cells.items()}

    def store(piece: _Piece, columns: Columns) -> dict[int, pd.Series]:
        """Fills the piece's rows of `numbers`, and returns its other columns."""
        if len(columns[0]) != len(piece.rows):
            raise _IrregularError
        for column, values in columns.items():
            if isinstance(values, np.ndarray):
                numbers[piece.rows.start : piece.rows.stop, column] = values
        return {column: values for column, values in columns.items() if not isinstance(values, np.ndarray)}

    def parse_piece(piece: _Piece) -> dict[int, pd.Series]:
        content = content_of(piece)
        return store(piece, (arrow and arrow.parse(content)) or by_pandas(content))

    first = by_pandas(top := content_of(pieces[0]))
    arrow = ArrowParser.agreeing_with(first, top, layout)
    pool = ThreadPoolExecutor(min(MAX_THREADS, os.cpu_count() or 1))
    try:
        texts = [store(pieces[0], first), *pool.map(parse_piece, pieces[1:])]
    finally:
        pool.shutdown(cancel_futures=True)
    columns = dict(enumerate(numbers.T))
    for column in set().union(*texts):
        parts = [
            text[column] if column in text else pd.Series(numbers[piece.rows.start : piece.rows.stop, column])
            for piece, text in zip(pieces, texts, strict=True)
        ]
        columns[column] = pd.concat(parts, ignore_index=True)
        if columns[column].dtype.kind in "biuf":
            numbers[:, column] = columns[column]
    return pd.DataFrame(columns, copy=False), numbers
