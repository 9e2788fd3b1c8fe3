"""Write the LaTeX: a file for each table and figure, the methods, the references, and a document that shows them."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from ...files import write_whole
from ..charts import draw, file_name
from ..leaderboard import Leaderboard
from ..tables import Table, latex_text
from .citations import Citations
from .figures import paper_figures
from .methods import methods_text

DOCUMENT, METHODS, REFERENCES, TABLES, FIGURES = "paper.tex", "methods.tex", "references.bib", "tables", "figures"
# The rows of a table that fit a page with its notes, and the floats that LaTeX is asked to hold back at once.
MOST_ROWS, MOST_FLOATS = 32, 12
# Grave, acute, circumflex, tilde, diaeresis, ring and cedilla.
ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u0327"
PREAMBLE = r"""% pdflatex paper && bibtex paper && pdflatex paper && pdflatex paper
\documentclass{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{booktabs,graphicx}"""


def write_document(folder: Path, board: Leaderboard, bundle_digest: str) -> None:
    citations, floats = Citations(), dict[str, str]()
    for section in board.sections:
        for table in (part for whole in section.tables for part in _by_page(whole)):
            name = _free_name(TABLES, section.title, floats)
            floats[name] = table.latex(label=name.replace(f"{TABLES}/", "tab:"), note=" ".join(section.notes))
    for chart, caption in paper_figures(board.standings):
        name = _free_name(FIGURES, chart.name, floats)
        draw(replace(chart, name=name), folder, "pdf")
        floats[name] = _figure(name, caption)
    methods = methods_text(board.standings, citations, bundle_digest)

    body = [r"\section*{Methods}", rf"\input{{{METHODS}}}", r"\section*{Results}", latex_text(board.answer), ""]
    for count, name in enumerate(floats, 1):
        body += [rf"\input{{{name}.tex}}", *[r"\clearpage"] * (count % MOST_FLOATS == 0)]
    body += [r"\clearpage", r"\bibliographystyle{plain}", rf"\bibliography{{{Path(REFERENCES).stem}}}"]
    preamble = [PREAMBLE, *_stand_ins("".join([methods, *body, *floats.values()]))]
    document = "\n".join([*preamble, r"\begin{document}", r"\sloppy", *body, r"\end{document}"])
    texts = {f"{name}.tex": text for name, text in floats.items()}
    for name, text in (texts | {METHODS: methods, REFERENCES: citations.bibtex(), DOCUMENT: document}).items():
        write_whole(folder / name, f"{text}\n".encode())


def _by_page(table: Table) -> list[Table]:
    return [
        replace(
            table,
            caption=table.caption + ", continued" * (start > 0),
            rows=table.rows[start : start + MOST_ROWS],
            best=frozenset((row - start, column) for row, column in table.best),
        )
        for start in range(0, len(table.rows), MOST_ROWS)
    ]


def _free_name(folder: str, title: str, taken: dict[str, str]) -> str:
    """A path without its suffix, of characters that any TeX takes."""
    name = f"{folder}/{file_name(re.sub('[^A-Za-z0-9]', ' ', title))}"
    return next(free for x in range(1, len(taken) + 2) if (free := name + f"_{x}" * (x > 1)) not in taken)


def _figure(name: str, caption: str) -> str:
    picture = rf"\includegraphics[width=\linewidth,height=0.8\textheight,keepaspectratio]{{{name}.pdf}}"
    labels = [rf"\caption{{{latex_text(caption)}}}", rf"\label{{{name.replace(f'{FIGURES}/', 'fig:')}}}"]
    return "\n".join([r"\begin{figure}", r"\centering", picture, *labels, r"\end{figure}"])


def _stand_ins(text: str) -> list[str]:
    """pdfLaTeX stops at a character that its fonts lack, such as a Chinese one in a name, so it gets the code point."""

    def is_known(character: str) -> bool:
        letter, *marks = list(unicodedata.normalize("NFD", character))
        return character in "ßæÆøØœŒ" or (letter.isascii() and all(mark in ACCENTS for mark in marks))

    codes = [f"{ord(character):04X}" for character in sorted(set(text)) if not is_known(character)]
    lines = [rf"\DeclareUnicodeCharacter{{{code}}}{{{{[U+{code}]}}}}" for code in codes]
    return [r"\ifdefined\DeclareUnicodeCharacter", *lines, r"\fi"] if lines else []
