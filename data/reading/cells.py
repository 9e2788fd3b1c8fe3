"""What the text of one cell means."""

import math
import re
from collections.abc import Iterable

from .names import folded

# Words for normal, and for anomalous. A column keeps to one pair.
LABEL_WORDS = (
    (("false",), ("true",)),
    (("no",), ("yes",)),
    (("normal", "benign"), ("attack", "anomaly", "anomalous", "abnormal", "outlier")),
)
# Among several words for the state of a machine, these mean that all is well, and words that start so that it is not.
NORMAL_WORDS = (
    "normal",
    "benign",
    "ok",
    "okay",
    "good",
    "healthy",
    "nominal",
    "nofault",
    "nofailure",
    "noanomaly",
    "none",
)
FAULT_STEMS = ("broken", "fault", "fail", "anomal", "abnormal", "attack", "leak", "defect", "damage")
GAP_WORDS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none"})
DECIMAL_COMMA = re.compile(r"[-+\u2212]?(\d+|[1-9]\d{0,2}([.\s']\d{3})+),\d+([eE][-+]?\d+)?")
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_AMOUNT = r"[-+(<>~$€£]* ?\d+([.,]\d+)? ?"
# Most cells of a column must be like this for it to count as a channel with bad cells, and not as text.
NUMBER_WITH_UNIT = rf"{_AMOUNT}\D{{0,4}}[23]?(/\D+)?"

# A currency stands before its number, and any other unit after it.
_WITH_UNIT = re.compile(
    r"(?P<sign>[-+\u2212]?)(?P<before>[$€£¥]?) ?(?P<number>[-+\u2212]?\d[\d.,']*([eE][-+]?\d+)?)\s?"
    r"(?P<after>(([^\W\d]|[%‰°$€£¥])([^\W\d]|[%°/·^. ]|(?<=[a-zA-Z^])[23](?!\d)){0,11})?)"
)
# The same for a single cell, where a word may also stand before the number.
_SPOILT_NUMBER = re.compile(rf"{_AMOUNT}\D{{0,5}}|[^\W\d]+\.? -?\d+[.,]\d+")
_IN_PLACE_OF_NUMBER = re.compile(r"#\S+[!?]|#nv|-?nan\(\w+\)|-?1[.,]#\w+|[-+]?inf(inity)?|-+|\?", re.IGNORECASE)
# As accountants and their software write a negative number.
NEGATIVE = re.compile(r"\((\d[\d.,' ]*)\)|(\d[\d.,' ]*)-")
_DECIMAL_POINT = re.compile(r"[-+\u2212]?[\d,']*\.\d+([eE][-+]?\d+)?")
_DECIMALS_OR_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d\d?)?", re.ASCII)
_NUMBERS = {
    mark: re.compile(rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other}'\s]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?")
    for mark, other in (".,", ",.")
}
# A number, date or time in any spelling, or what a program writes in place of one.
_VALUE = re.compile(
    r"([-+] +|[-+\u2212(])?[.,]?\d[\d\s.,:/'+-]*([et][\d.:+-]+)?\s*(z|utc|[ap]m|%|\))?|[-+]?inf(inity)?|#[a-z/0]+[!?]"
    rf"|(\d\d?[ -]{MONTH}|{MONTH} \d\d?,?)[ -]\d\d[\d\s.,:]*([ap]m)?",
    re.IGNORECASE,
)
# The typographic minus and the full-width forms.
_TO_ASCII = {0x2212: ord("-")} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_STATES = {"false": 0.0, "true": 1.0, "off": 0.0, "on": 1.0, "no": 0.0, "yes": 1.0}
_LABELS = {word: label for pair in LABEL_WORDS for label, words in enumerate(pair) for word in words}
_WORD_KINDS = {word: pair[0][0] for pair in LABEL_WORDS for words in pair for word in words}


def kind_of(cell: str) -> str | None:
    """Classify a cell: "value" for a number, time or gap, a pair's first word for a label word, else None."""
    if (
        _PLAIN_NUMBER.fullmatch(cell)
        or _VALUE.fullmatch(cell.translate(_TO_ASCII))
        or (cell and cell.lower() in GAP_WORDS)
    ):
        return "value"
    return _WORD_KINDS.get(folded(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most of `cells` need, or None if they do not tell, as 1,234 does not."""
    cells = list(cells)
    if not any("," in cell for cell in cells):  # Then the first cell that tells is enough.
        return next(
            ("." for x in cells if _DECIMAL_POINT.fullmatch(x) and not _DECIMALS_OR_THOUSANDS.fullmatch(x)), None
        )
    telling = [cell for cell in cells if not _DECIMALS_OR_THOUSANDS.fullmatch(cell)]
    commas, points = (sum(bool(form.fullmatch(cell)) for cell in telling) for form in (DECIMAL_COMMA, _DECIMAL_POINT))
    return "," if commas > points else "." if points else None


def likely_decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """For `cells` that do not tell: between semicolons, 1,234 has a decimal comma."""
    return "," if separator == ";" and any(map(DECIMAL_COMMA.fullmatch, cells)) else None


def to_number(cell: str, decimal: str) -> float:
    """Parse a cell as a float, with NaN for a gap and infinity for text that is no number."""
    if decimal == "." and _PLAIN_NUMBER.fullmatch(cell):  # Most cells, and far quicker.
        return float(cell)
    cell = cell.translate(_TO_ASCII)
    if cell[:2] in ("+ ", "- "):  # Some loggers pad a number behind its sign.
        cell = cell[0] + cell[1:].lstrip()
    elif negative := NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    if _NUMBERS[decimal].fullmatch(cell):
        return float(re.sub(rf"[^-+\deE{decimal}]", "", cell).replace(",", "."))
    word = cell.lower()
    return math.nan if word in GAP_WORDS else _STATES.get(word, math.inf)


def to_numbers(cells: list[str], decimal: str) -> list[float]:
    """`to_number` for each of a row's `cells`."""
    if decimal == "." and all(map(_PLAIN_NUMBER.fullmatch, cells)):
        return list(map(float, cells))
    return [to_number(cell, decimal) for cell in cells]


def split_unit(cell: str) -> tuple[str, str] | None:
    """The number and the unit of a cell such as `19.9 °C` or `$4`; None for any other."""
    found = _WITH_UNIT.fullmatch(cell)
    if not found or not (unit := found["before"] + found["after"]) or not is_number(found["sign"] + found["number"]):
        return None
    return None if is_number(cell) else (found["sign"] + found["number"], unit)


def without_unit(cells: list[str]) -> list[str]:
    """`cells` without the unit that each of them has, gaps aside. Else they stay as they are."""
    stripped, units = [], set[str]()
    for cell in cells:
        if cell.lower() in GAP_WORDS:
            stripped.append(cell)
            continue
        if (parts := split_unit(cell)) is None or len(units := units | {parts[1]}) > 1:
            return cells
        stripped.append(parts[0])
    return stripped


def stands_for_no_value(cell: str) -> bool:
    """Whether `cell` is a dash, a question mark or a spreadsheet's error."""
    word = cell.lower()
    return word in ("nat", "nil", "missing") or (bool(_IN_PLACE_OF_NUMBER.fullmatch(cell)) and "inf" not in word)


def is_number(cell: str) -> bool:
    """Whether `cell` is a finite number in digits, with either decimal mark."""
    return any(map(str.isdigit, cell)) and any(math.isfinite(to_number(cell, mark)) for mark in ".,")


def is_spoilt_number(cell: str) -> bool:
    """Whether `cell` is a number with a unit, a sign or a word beside it."""
    return bool(_SPOILT_NUMBER.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Whether `cell` is a name, a remark or a time, and not a reading, a gap or a failed reading such as #DIV/0!."""
    is_reading = is_number(cell) or split_unit(cell) or is_spoilt_number(cell) or _IN_PLACE_OF_NUMBER.fullmatch(cell)
    return math.isinf(to_number(cell, ".")) and not is_reading


def label_of_word(cell: str) -> int | None:
    """Return 0 for a word for normal, 1 for a word for anomalous, else None."""
    return _LABELS.get(folded(cell))
