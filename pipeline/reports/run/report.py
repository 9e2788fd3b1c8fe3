"""`report.html`: one run on one page."""

import json
import logging
from contextlib import suppress
from pathlib import Path

from ....evaluation.api import scored_series
from ....evaluation.core.protocol import CreditProtocol
from ...files import write_whole
from ...metrics.deploying import can_deploy, threshold_of, threshold_source
from ...metrics.measuring import AT_VALIDATION
from ...metrics.score_table import MODEL, SIGNAL_COLUMNS, ScoreTable
from ...metrics.segments import crediting_protocol
from ...metrics.signals import channel_names
from ...runs.folder import REPORT
from ...runs.run import Run
from ...settings.evaluation import EvaluationSettings
from ..causes import cause_table
from ..page import Figure, label, render_page
from ..summary import heading, incident_line, notes, shown_metrics, table_rows, warnings_of
from ..verdict import headline, look_ahead_note, verdict_tables
from .audit import audit_lines
from .curves import CURVE_POINTS, Curves, points_for, training_curves
from .events import INCIDENTS, SEGMENTS, Events
from .tables import entity_table, incident_table, member_table, provenance_tables, result_tables, segment_table
from .timeline import timeline

log = logging.getLogger(__name__)

# The most points in one figure, and in all of its kind together. The second keeps the page under 5 MB.
TIMELINE_POINTS = (30_000, 40_000)


def write_report(folder: Path, run: Run, evaluation: EvaluationSettings, curves: Curves) -> None:
    """A failure is a warning, since it must not cost the result."""
    with suppress(OSError):
        (folder / REPORT).unlink()
    if not evaluation.report:
        return
    try:
        write_whole(folder / REPORT, _render(run, evaluation, curves))
    except Exception as error:
        log.warning("The run goes on without %s: %s. Evaluating it with run= tries again.", REPORT, error)


def _render(run: Run, evaluation: EvaluationSettings, curves: Curves) -> bytes:
    record, scores = run.record, run.scores
    rows, crediting = table_rows(record, evaluation.protocols), crediting_protocol(evaluation.protocols)
    history = record.get("history") or {}
    timeline_points, curve_points = (points_for(scores, *limits) for limits in (TIMELINE_POINTS, CURVE_POINTS))
    views: list[dict[str, Figure]] = []
    for name in scores.groups:
        group = scores.group(name)
        names, positions = channel_names(record["data"], name), record.get("signals", {}).get(name, [])
        signals = [names[position] for position in positions if SIGNAL_COLUMNS[0] in group.test]
        events, thresholds = Events.of(run, group, names), _thresholds(group, evaluation, crediting)
        view = {"timeline": timeline(group, events, thresholds, signals, timeline_points)}
        if name in curves.precision_recall:
            view["precision_recall"] = curves.precision_recall[name]
        if history.get(name):
            view["training"] = training_curves(history[name], record["epoch_kept"][name], curve_points)
        views.append(view)

    tables = {}
    if run.incidents is not None:
        tables[INCIDENTS] = "Incidents", incident_table(scores, run.incidents, record)
    if run.segments is not None:
        tables[SEGMENTS] = "Segments", segment_table(scores, run.segments, crediting.title, record)
    return render_page(
        "run/report.html",
        [curves.against_settings if rows else {}, *views],
        title=heading(record),
        headline=headline(record),
        finding=record["verdict"]["finding"] if "verdict" in record else "untested",
        warnings=warnings_of(record),
        look_ahead=look_ahead_note(record),
        comparisons=verdict_tables(record),
        audit=audit_lines(record),
        results=result_tables(record, rows),
        results_threshold=shown_metrics([crediting], None, scores.fixed_threshold is not None)[0].section,
        notes=notes(record),
        entities=entity_table(record, rows),
        causes=cause_table(record),
        members=member_table(scores),
        groups=list(scores.groups),
        events=tables,
        incident_line=incident_line(record),
        curves=curves.curves,
        trained=any(history.values()),
        provenance=provenance_tables(record),
        config=json.dumps({key: x for key in ("trained_with", "config") if (x := record.get(key))}, indent=2),
    )


def _thresholds(
    group: ScoreTable, evaluation: EvaluationSettings, crediting: CreditProtocol
) -> dict[str, tuple[str, float]]:
    """The thresholds of the table of segments, each with its title."""
    thresholds = {}
    if group.fixed_threshold is not None:
        thresholds[""] = ("threshold of the predictions", group.fixed_threshold)
    elif group.test.label.any():
        ranking = scored_series(group.test[MODEL], group.test.label, None, group.joins()).ranking
        title = f"best {label(crediting.title)} threshold, chosen on test labels"
        thresholds[""] = (title, crediting.measure(ranking)["threshold"])
    rule = evaluation.threshold_rule
    if can_deploy(rule, group) and (threshold := threshold_of(rule, group)) is not None:
        thresholds[AT_VALIDATION] = (f"{threshold_source(rule)} threshold", threshold)
    return thresholds
