"""Print a leaderboard, and write it as CSV, Markdown, LaTeX and HTML."""

from pathlib import Path

import pandas as pd

from ...console import show
from ...csv_text import csv_text, one_line
from ...files import write_whole
from ..page import Figure, render_page
from ..tables import latex_text, markdown_text
from .rank_figures import rank_lines, setting_lines, tau_matrix
from .sections import Section, sections
from .standings import Standings


def write_leaderboard(
    folder: Path, sweep_name: str, runs: int, standings: Standings, frames: dict[str, pd.DataFrame]
) -> None:
    """Write every form into `folder`. `runs` counts those behind the `standings`, and `frames` are the CSV files."""
    title, parts = f"Leaderboard of {sweep_name}", sections(standings)
    lead = f"Runs evaluated: {runs:,}. Missing or left out: {len(standings.left_out):,}."
    for name, frame in frames.items():
        if len(frame):
            write_whole(folder / f"{name}.csv", csv_text(frame).encode())
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)
    write_whole(folder / "leaderboard.md", _markdown(title, lead, parts).encode())
    write_whole(folder / "leaderboard.tex", _latex(parts).encode())
    write_whole(folder / "leaderboard.html", _html(title, lead, parts, standings))
    show(f"\n{one_line(title)}. {lead}\n\n{_text(parts)}\n\nSaved in {folder}")


def _text(parts: list[Section]) -> str:
    blocks = []
    for part in parts:
        blocks += [table.text() for table in part.tables]
        blocks.append("\n".join(map(one_line, part.notes if part.tables else [part.title, *part.notes])))
    return "\n\n".join(filter(None, blocks))


def _markdown(title: str, lead: str, parts: list[Section]) -> str:
    blocks = [f"# {markdown_text(title)}", lead]
    for part in parts:
        blocks += [f"## {markdown_text(part.title)}", *(table.markdown() for table in part.tables)]
        blocks += map(markdown_text, part.notes)
    return "\n\n".join(blocks) + "\n"


def _latex(parts: list[Section]) -> str:
    blocks = [r"% Needs \usepackage{booktabs}."]
    for part in parts:
        blocks += [table.latex() for table in part.tables]
        blocks += [latex_text(f"{part.title}: {' '.join(part.notes)}")] if part.notes else []
    return "\n\n".join(blocks) + "\n"


def _html(title: str, lead: str, parts: list[Section], standings: Standings) -> bytes:
    figures: dict[str, Figure] = {}
    for index, part in enumerate(parts):
        if part.dataset is None:
            continue
        figures |= {f"{curve.name}-{index}": setting_lines(part.dataset, curve) for curve in standings.curves}
        if len(standings.metrics) > 1:
            figures[f"ranks-{index}"] = rank_lines(standings, part.dataset)
            figures[f"taus-{index}"] = tau_matrix(standings, part.dataset)
    content = {"title": title, "lead": lead, "sections": parts, "has_ranks": len(standings.metrics) > 1}
    return render_page("leaderboard/leaderboard.html", [figures], curves=standings.curves, **content)
