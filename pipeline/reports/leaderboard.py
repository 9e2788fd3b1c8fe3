"""The leaderboard of a sweep, from its stored scores."""

from collections.abc import Hashable
from pathlib import Path

import torch

from ...evaluation import EvaluationError
from ..csv_text import csv_text, one_line
from ..errors import RunError
from ..files import write_whole
from ..runs.folder import RECORD, is_finished
from ..runs.tracking import Tracker
from ..settings.evaluation import EvaluationSettings
from .boards import arrange
from .jobs import Missing, find_jobs, without_result
from .naming import name_boards
from .page import Figure, render_page
from .rank_figures import rank_lines, tau_matrix
from .sections import Section, sections
from .standings import Standings
from .summary import measures
from .sweep_results import Evaluator
from .tables import latex_text, markdown_text


def make_leaderboard(
    sweep: Path, folder: Path, evaluation: EvaluationSettings, device: torch.device, tracker: Tracker
) -> dict[str, list[dict[Hashable, object]]]:
    """Print it and write it into `folder`. Returns the rows of each CSV file."""
    standings, used = _standings(sweep, evaluation, device)
    title, parts = f"Leaderboard of {sweep.resolve().name}", sections(standings)
    lead = f"Runs evaluated: {used:,}. Missing or left out: {len(standings.missing):,}."
    frames = standings.frames()
    for name, frame in frames.items():
        if len(frame):
            write_whole(folder / f"{name}.csv", csv_text(frame).encode())
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)
    write_whole(folder / "leaderboard.md", _markdown(title, lead, parts).encode())
    write_whole(folder / "leaderboard.tex", _latex(parts).encode())
    write_whole(folder / "leaderboard.html", _html(title, lead, parts, standings))
    print(f"\n{one_line(title)}. {lead}\n\n{_text(parts)}\n\nSaved in {folder}", flush=True)
    tracker.log_tables(frames)
    return {name: frame.to_dict("records") for name, frame in frames.items()}


def _standings(sweep: Path, evaluation: EvaluationSettings, device: torch.device) -> tuple[Standings, int]:
    """And the number of runs in them. One run that cannot be read does not cost the others."""
    jobs, evaluator, results = find_jobs(sweep), Evaluator(evaluation, device), []
    missing = without_result(sweep, jobs)
    for job in (job for job in jobs if is_finished(job.folder)):
        try:
            results.append(evaluator.evaluate(job))
        except (RunError, EvaluationError) as error:
            missing.append(Missing(job.name, "unusable", str(error)))
        except KeyError as error:
            missing.append(Missing(job.name, "unusable", f"{RECORD} lacks {error}. Copy the run again."))
    boards, left_out = arrange(results)
    name_boards(boards)
    shown = measures(evaluation.protocols, str(evaluation.threshold_rule))
    return Standings(boards, shown, missing + left_out), len(results) - len(left_out)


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
        if part.board and len(standings.measures) > 1:
            figures[f"ranks-{index}"] = rank_lines(standings, part.board)
            figures[f"taus-{index}"] = tau_matrix(standings, part.board)
    return render_page("leaderboard.html", [figures], title=title, lead=lead, sections=parts, has_figures=bool(figures))
