"""The one reader of text tables. A cell is converted when its column is asked for, and a bad one is named."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .errors import DataError
from .layout import LABEL_WORDS, sniff


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` has the file's column positions as columns and its row numbers, from 1, as the index."""

    path: Path
    cells: pd.DataFrame
    names: dict[int, str]
    decimal: str | None

    @property
    def columns(self) -> list[int]:
        """Positions of the columns, without a leading row counter."""
        columns = list(self.cells.columns)
        first = self.cells[columns[0]]
        unnamed = re.fullmatch(r"(unnamed: ?0|index|row|step)?", self.names.get(columns[0], "").lower())
        counts = len(first) > 2 and first.dtype.kind in "if" and bool((np.diff(first) == 1).all())
        return columns[1:] if len(columns) > 1 and unnamed and counts else columns

    def find(self, *names: str) -> list[int]:
        """The columns that have one of `names`, whatever their case, spaces and punctuation."""
        wanted = {_plain(name) for name in names}
        return [column for column, name in self.names.items() if _plain(name) in wanted]

    def column(self, key: str | int) -> int:
        """The column with the name `key`, or at the position `key`, counted from 0."""
        found = [key] if isinstance(key, int) and key in self.cells.columns else self.find(str(key))
        if len(found) != 1:
            raise DataError(f"{self.path} needs exactly one column {key!r}, but has: {self.describe_columns()}.")
        return found[0]

    def describe_columns(self) -> str:
        return ", ".join(self._describe(column) for column in self.cells.columns)

    def text(self, column: int) -> list[str]:
        return list(self._strings(column))

    def numbers(self, column: int) -> np.ndarray:
        """(T,) finite float64 values."""
        values = self._floats(column)
        self._refuse(column, ~np.isfinite(values), "is not a finite number. Correct it or remove the row")
        return values

    def labels(self, column: int) -> np.ndarray:
        """(T,) booleans, from 0/1, False/True or Normal/Attack."""
        values = self._floats(column)
        if np.isnan(values).any():
            words = self._strings(column).str.lower().str.replace(" ", "").map(LABEL_WORDS).to_numpy(float)
            values = np.where(np.isnan(values), words, values)
        self._refuse(column, ~np.isin(values, (0, 1)), "is not a label. Use 0 for normal and 1 for anomalous")
        return values == 1

    def _floats(self, column: int) -> np.ndarray:
        """NaN where a cell is no number."""
        if self.cells[column].dtype.kind in "biuf":
            return self.cells[column].to_numpy(np.float64)
        text = self._strings(column).str.replace("\u2212", "-")
        if self.decimal is None:
            self._refuse(
                column,
                text.str.contains(",").to_numpy(bool),
                "is ambiguous: the comma may mark decimals or thousands. Set \"decimal=','\" or decimal=.",
            )
        mark, other = (",", ".") if self.decimal == "," else (".", ",")
        group = f"[{other}' \u00a0\u202f]"
        grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+([{mark}]\d*)?")
        text = text.where(~grouped, text.str.replace(group, "", regex=True))
        valid = text.str.fullmatch(rf"[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?")
        return text.where(valid, "nan").str.replace(",", ".").to_numpy(object).astype(np.float64)

    def _strings(self, column: int) -> pd.Series:
        return self.cells[column].astype(object).fillna("").astype(str).str.strip()

    def _describe(self, column: int) -> str:
        return repr(self.names[column]) if self.names.get(column) else str(column)

    def _refuse(self, column: int, bad: np.ndarray, reason: str) -> None:
        if bad.any():
            index = int(bad.argmax())
            cell = self._strings(column).iloc[index]
            where = f"{self.path}, row {self.cells.index[index]}, column {self._describe(column)}"
            raise DataError(f"{where}: {repr(cell) if cell else 'the empty cell'} {reason.rstrip('.')}.")


def read_table(path: Path, decimal: str | None = None, header: bool | None = None) -> Table:
    """Read a delimited text file as people save it. `decimal` and `header` override what would be detected."""
    try:
        layout = sniff(path, decimal, header)
        with (
            path.open(encoding=layout.encoding, errors="replace") as file,
            warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning),
        ):
            cells = pd.read_csv(
                file,
                sep=r"\s+" if layout.separator == " " else layout.separator,
                decimal="," if layout.decimal == "," and layout.separator != "," else ".",
                header=None,
                names=range(layout.width),
                skiprows=layout.skip,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
            )
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except pd.errors.ParserError as error:
        raise DataError(f"{path} is not a regular table. {str(error).split('C error: ')[-1].strip()}.") from None
    cells.index += layout.skip + 1
    names = {column: name for column, name in enumerate(layout.header or []) if name}
    empty = cells.isna()
    kept = [column for column in cells.columns if column in names or not empty[column].all()]
    return Table(path, cells.loc[~empty.all(axis=1), kept], names, layout.decimal)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())
