"""The tables of a run's report."""

import json
from itertools import compress, groupby
from typing import Any

import pandas as pd

from ...metrics.incidents import LABELLED
from ...metrics.measuring import AT_VALIDATION
from ...metrics.score_table import ALARM, CHANNEL_COLUMNS, FILE, SHARE, ScoreTable, share_columns
from ...metrics.signals import CHANNELS, MEMBER
from ...records import Record
from ...runs.folder import INCIDENT_FILE, SEGMENT_FILE
from ..summary import SHORT_TITLES, Row, rule_title, source_of, table_columns
from ..tables import Table, number_text

# Bounds on the size of the page. The run folder has everything.
MOST_ROWS = 1000
MOST_CHARACTERS = 600
FURTHEST = "channels furthest from normal"


def result_tables(record: Record, rows: list[Row]) -> list[Table]:
    """One for each kind of threshold, with the best of the model and the baselines in bold."""
    tables, detectors = [], 1 + len(record["baselines"])
    for section, members in groupby(rows, lambda row: row.section):
        lines, best = [], set()
        for index, row in enumerate(members):
            lines.append([row.title, *map(number_text, row.values)])
            signed = {j: row.sign * value for j, value in enumerate(row.values[:detectors], 1) if value is not None}
            best |= {(index, j) for j, value in signed.items() if value == max(signed.values())}
        # The columns of the verdict and of chance have no value in some sections.
        kept = [j <= detectors or any(column) for j, column in enumerate(zip(*lines, strict=True))]
        header, *lines = (list(compress(line, kept)) for line in (["", *table_columns(record)], *lines))
        tables.append(Table(section, header, lines, best=frozenset(best)))
    return tables


def entity_table(record: Record, rows: list[Row]) -> Table | None:
    """A mean hides the entities on which a model fails."""
    entities = record["entities"]
    if len(entities) < 2:
        return None
    at_rule = f" at {SHORT_TITLES[source_of(record)]}"
    header = ["", *(row.title + (at_rule if row.key.endswith(AT_VALIDATION) else "") for row in rows)]
    zeros = [str(sum(each[row.key] == 0 for each in entities.values())) if row.sign > 0 else "" for row in rows]
    lines = [[name, *(number_text(each[row.key]) for row in rows)] for name, each in entities.items()]
    caption = f"Each of the {len(entities):,} entities. {rows[0].section}, unless marked"
    return Table(caption, header, [["Entities that score 0", *zeros], *lines[:MOST_ROWS]])


def segment_table(scores: ScoreTable, segments: pd.DataFrame, protocol: str, record: Record) -> Table:
    shown = segments.head(MOST_ROWS)
    header = ["entity", "start", "length"]
    columns = [shown.entity.astype(str).tolist(), _counts(shown.start), _counts(shown.length)]
    best = "best threshold" if scores.fixed_threshold is None else "as given"
    kinds = {"": best, AT_VALIDATION: SHORT_TITLES[source_of(record)]}
    caption = f"Delays are in steps, and credit is that of {protocol}."
    for suffix, kind in kinds.items():
        if f"delay{suffix}" in shown:
            header += [f"delay ({kind})", f"credit ({kind})"]
            columns += [_counts(shown[f"delay{suffix}"]), [f"{credit:,.1f}" for credit in shown[f"credit{suffix}"]]]
            caption += f" Found ({kind}): {segments[f'delay{suffix}'].count():,} of {len(segments):,}."
    if scores.fixed_threshold is None:
        caption += " The best threshold is chosen on test labels."
    titles = {FILE: FILE, "start_time": "start time", CHANNELS: _channel_heading(scores), MEMBER: MEMBER}
    for name, title in titles.items():
        if name in shown:
            header.append(title)
            columns.append(shown[name].astype(str).tolist())
    return Table(caption + _left_out(segments, SEGMENT_FILE), header, list(map(list, zip(*columns, strict=True))))


def incident_table(scores: ScoreTable, incidents: pd.DataFrame, record: Record) -> Table:
    shown = incidents.head(MOST_ROWS)
    columns = {"entity": shown.entity.astype(str).tolist()} | ({FILE: shown[FILE].tolist()} if FILE in shown else {})
    for edge in ("start", "end"):
        columns[edge] = shown[f"{edge}_time"].astype(str).tolist() if f"{edge}_time" in shown else _counts(shown[edge])
    columns |= {"alarms": _counts(shown.alarms), "peak": [f"{peak:.4g}" for peak in shown.peak]}
    columns["severity"] = [f"{severity:,.1f}" if severity < 1e7 else f"{severity:.3g}" for severity in shown.severity]
    if LABELLED in shown:
        columns["labels say"] = ["anomaly" if is_true else "false" for is_true in shown[LABELLED]]
    titles = {MEMBER: MEMBER, CHANNELS: "leading channels" if CHANNEL_COLUMNS[0] in scores.test else FURTHEST}
    columns |= {title: shown[name].astype(str).tolist() for name, title in titles.items() if name in shown}
    source = f"at the {title}" if (title := rule_title(record)) else "of the predictions"
    caption = (
        f"The alarms {source}, merged where they are at most {record['incidents']['gap']:,} steps apart, the most "
        "severe first. Severity sums the alarms' scores, each of which counts 1 if it is at the top of the usual ones."
    )
    rows = list(map(list, zip(*columns.values(), strict=True)))
    return Table(caption + _left_out(incidents, INCIDENT_FILE), list(columns), rows)


def member_table(scores: ScoreTable) -> Table | None:
    """The mean of what each member adds to the score, in anomalies or alarms and outside them."""
    if not (columns := share_columns(scores.test.columns)):
        return None
    test, title = scores.test, "alarms" if ALARM in scores.test else "labelled segments"
    within = test[ALARM if ALARM in test else "label"].to_numpy(bool)
    means = [test.loc[rows, columns].fillna(0).mean() for rows in (within, ~within)]
    rows = [[name.removeprefix(SHARE), *(number_text(each[name]) for each in means)] for name in columns]
    return Table("What each member adds to the score, on average", ["member", f"in {title}", "elsewhere"], rows)


def provenance_tables(record: Record) -> list[Table]:
    run = {key: record.get(key) for key in ("model", "seed", "recipe", "commit")} | record["versions"]
    parts = {"Data": record["data"], "Run": run, "Device, memory and time": record.get("resources", {})}
    return [
        Table(caption, ["", ""], [[key.replace("_", " "), _brief(x)] for key, x in facts.items() if x != {}], 2)
        for caption, facts in parts.items()
        if facts
    ]


def _channel_heading(scores: ScoreTable) -> str:
    return "channels behind the highest score" if CHANNEL_COLUMNS[0] in scores.test else FURTHEST


def _counts(column: pd.Series) -> list[str]:
    return ["missed" if pd.isna(value) else f"{value:,}" for value in column]


def _left_out(events: pd.DataFrame, file: str) -> str:
    return f" These are the first {MOST_ROWS:,}; {file} has all." if len(events) > MOST_ROWS else ""


def _brief(value: Any) -> str:
    text = value if isinstance(value, str) else "none" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= MOST_CHARACTERS else f"{text[:MOST_CHARACTERS]}…"
