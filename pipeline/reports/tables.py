"""A table in each output format. Names come from users' files, so every format keeps them as text."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..csv_text import one_line

# By (row, column), the folder of the run behind a cell.
Links = dict[tuple[int, int], Path]

SIGNED = "{:+.3f}"
LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row these would be arguments of the line break before.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "τ": r"$\tau$",
    "≤": r"$\le$",
}


@dataclass(frozen=True)
class Table:
    """A table of text. The first `text_columns` hold names, and `best` are the (row, column) to set in bold.

    Only an HTML page shows the `links`.
    """

    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1
    best: frozenset[tuple[int, int]] = frozenset()
    links: Links = field(default_factory=dict)

    def text(self) -> str:
        lines = [list(map(one_line, line)) for line in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        formats = [f"{side}{width}" for side, width in zip(self._sides("<", ">"), widths, strict=True)]
        return "\n".join([one_line(self.caption), *("  ".join(["", *map(format, x, formats)]).rstrip() for x in lines)])

    def markdown(self) -> str:
        rows = self._marked([list(map(markdown_text, row)) for row in self.rows], "**{}**")
        lines = [list(map(markdown_text, self.header)), self._sides("---", "---:"), *rows]
        return "\n".join([f"### {markdown_text(self.caption)}", "", *(f"| {' | '.join(line)} |" for line in lines)])

    def latex(self, label: str = "", note: str = "") -> str:
        """It needs `booktabs`. With a `label` it is for a paper, and also needs `graphicx` to shrink to the page."""
        rows = self._marked([list(map(latex_text, row)) for row in self.rows], r"\textbf{{{}}}")
        header, *body = (" & ".join(line) + r" \\" for line in (list(map(latex_text, self.header)), *rows))
        tabular = [rf"\begin{{tabular}}{{{''.join(self._sides('l', 'r'))}}}", r"\toprule", header, r"\midrule", *body]
        tabular += [r"\bottomrule", r"\end{tabular}"]
        if label:
            shrunk = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
            tabular = [rf"\label{{{label}}}", r"\small", shrunk, *tabular[:-1], tabular[-1] + "}"]
        opening = [r"\begin{table}", r"\centering", rf"\caption{{{latex_text(self.caption)}}}"]
        notes = [rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {latex_text(note)}}}"] if note else []
        return "\n".join([*opening, *tabular, *notes, r"\end{table}"])

    def _sides(self, left: str, right: str) -> list[str]:
        return [left if column < self.text_columns else right for column in range(len(self.header))]

    def _marked(self, rows: list[list[str]], bold: str) -> list[list[str]]:
        return [[bold.format(x) if (i, j) in self.best else x for j, x in enumerate(row)] for i, row in enumerate(rows)]


def markdown_text(text: str) -> str:
    # An underscore inside a word is no markup.
    return re.sub(r"[\\`*\[\]<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)", r"\\\g<0>", one_line(text))


def latex_text(text: str) -> str:
    return "".join(LATEX.get(character, character) for character in one_line(text))


def some_of(names: Iterable[str], most: int = 5) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")


def in_words(names: Sequence[str], most: int | None = None) -> str:
    """The `names` as a sentence lists them: `a, b and c`, or with more than the `most`, `a, b and 5 more`."""
    if most is not None and len(names) > most + 1:
        return some_of(names, most)
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def best_of(ranks: Iterable[float]) -> list[int]:
    """The places in `ranks` to set in bold: those of the lowest, unless all are tied."""
    listed = list(ranks)
    return [index for index, rank in enumerate(listed) if rank == min(listed) < max(listed)]


def p_text(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.2g}"


def number_text(value: float | None) -> str:
    """A metric's value for a cell, which is empty if it is undefined."""
    if value is None or math.isnan(value):
        return ""
    return f"{value:.3f}" if abs(value) < 100 else f"{value:,.1f}"


def estimate_text(ends: Sequence[float] | None, number: str = "{:.3f}") -> str:
    """A value and the ends of its interval, as in `0.212 (0.130 to 0.335)`."""
    return "{} ({} to {})".format(*map(number.format, ends)) if ends else ""
