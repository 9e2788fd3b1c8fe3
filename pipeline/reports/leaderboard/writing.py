"""Print a leaderboard, and write it as CSV, Markdown, LaTeX and HTML."""

import os
from functools import cache
from pathlib import Path
from urllib.parse import quote

from ...console import show
from ...csv_text import csv_text, one_line
from ...files import write_whole
from ...runs.folder import RECORD, REPORT
from ..page import Figure, render_page
from ..sweep.jobs import LeftOut
from ..sweep.stored_runs import StoredRun
from ..tables import latex_text, markdown_text
from .content.opening import opening
from .content.rank_figures import critical_difference, rank_lines, setting_lines, tau_matrix
from .content.sections import diagram_note, sections
from .standings import Standings


class Leaderboard:
    """The `standings` of the sweep `name`, with the `answer` in one sentence. `frames` are its CSV files.

    They were made from the `runs`, and the `absent` jobs had no result that could be read.
    """

    def __init__(self, name: str, standings: Standings, runs: list[StoredRun], absent: list[LeftOut]) -> None:
        self.name, self.standings, self.runs, self.absent = name, standings, runs, absent
        self.answer, self.sections = opening(standings, standings.datasets), sections(standings)
        self.frames = standings.frames()
        evaluated = len(runs) + len(absent) - len(standings.left_out)
        self.counts = f"Runs evaluated: {evaluated:,}. Missing or left out: {len(standings.left_out):,}."

    @property
    def title(self) -> str:
        return f"Leaderboard of {self.name}"

    def write(self, folder: Path) -> None:
        """Print it, and write every form into `folder`."""
        for name, frame in self.frames.items():
            if len(frame):
                write_whole(folder / f"{name}.csv", csv_text(frame).encode())
            else:
                (folder / f"{name}.csv").unlink(missing_ok=True)
        write_whole(folder / "leaderboard.md", self.markdown().encode())
        write_whole(folder / "leaderboard.tex", self._latex().encode())
        write_whole(folder / "leaderboard.html", self._html(folder))
        show(f"\n{self._text()}\n\nSaved in {folder}")

    def markdown(self) -> str:
        blocks = [f"# {markdown_text(self.title)}", markdown_text(self.answer), self.counts]
        for part in self.sections:
            blocks += [f"## {markdown_text(part.title)}", markdown_text(part.answer)]
            blocks += [*(table.markdown() for table in part.tables), *map(markdown_text, part.notes)]
        return "\n\n".join(filter(None, blocks)) + "\n"

    def _text(self) -> str:
        blocks = [one_line(self.answer), f"{one_line(self.title)}. {self.counts}"]
        for part in (part for part in self.sections if not part.is_detail):
            blocks += [one_line(part.answer), *(table.text() for table in part.tables)]
            blocks.append("\n".join(map(one_line, part.notes if part.tables else [part.title, *part.notes])))
        return "\n\n".join(filter(None, blocks))

    def _latex(self) -> str:
        blocks = [r"% Needs \usepackage{booktabs}.", latex_text(self.answer)]
        for part in self.sections:
            blocks += [table.latex() for table in part.tables]
            blocks += [latex_text(f"{part.title}: {' '.join(part.notes)}")] if part.notes else []
        return "\n\n".join(blocks) + "\n"

    def _html(self, folder: Path) -> bytes:
        standings, has_ranks = self.standings, len(self.standings.metrics) > 1
        figures: dict[str, Figure] = {
            f"critical-difference-{index}": critical_difference(part.diagram)
            for index, part in enumerate(self.sections)
            if part.diagram
        }
        for index, dataset in enumerate(standings.datasets):
            figures |= {f"{curve.name}-{index}": setting_lines(dataset, curve) for curve in standings.curves}
            if has_ranks:
                figures[f"ranks-{index}"] = rank_lines(standings, dataset)
                figures[f"taus-{index}"] = tau_matrix(standings, dataset)
        return render_page(
            "leaderboard/leaderboard.html",
            [figures],
            title=self.title,
            answer=self.answer,
            counts=self.counts,
            sections=self.sections,
            datasets=standings.datasets,
            curves=standings.curves,
            has_ranks=has_ranks,
            diagram_note=diagram_note(standings.primary),
            address=cache(lambda run: _address(run, folder)),
        )


def _address(run: Path, page_folder: Path) -> str:
    """A link to the report of `run`, or to its record if it has none. It survives moving both folders together."""
    target = (run / (REPORT if (run / REPORT).is_file() else RECORD)).resolve()
    try:
        return quote(os.fsencode(Path(os.path.relpath(target, page_folder.resolve())).as_posix()))
    except ValueError:  # They are on different drives of Windows.
        return target.as_uri()
