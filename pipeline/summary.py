"""The table of a model beside its baselines."""

from dataclasses import dataclass

from ..evaluation.protocol import AlarmProtocol, Protocol
from .results import AT_VALIDATION
from .run_folder import Record


@dataclass(frozen=True)
class Row:
    """`values` are the model's and then each baseline's."""

    section: str
    title: str
    values: list[float]


def table_columns(record: Record) -> list[str]:
    """A baseline that is also the model under test is marked, so that no two columns share a name."""
    model = record["model"]
    return [model, *(f"{name} (baseline)" if name == model else name for name in record["baselines"])]


def table_rows(record: Record, protocols: list[Protocol]) -> list[Row]:
    with_alarms: list[Protocol] = [protocol for protocol in protocols if isinstance(protocol, AlarmProtocol)]
    sections = [("Best threshold, chosen on test labels", with_alarms, "")]
    if record["threshold_rule"]:
        sections.append((f"Threshold from validation scores ({record['threshold_rule']})", with_alarms, AT_VALIDATION))
    sections.append(("No threshold", [protocol for protocol in protocols if protocol not in with_alarms], ""))
    results = [record["metrics"], *record["baselines"].values()]
    return [
        Row(section, title, [metrics[f"{protocol.prefix}/{quantity}{suffix}"] for metrics in results])
        for section, members, suffix in sections
        for protocol in members
        for quantity, title in protocol.headlines.items()
    ]


def format_summary(record: Record, protocols: list[Protocol]) -> str:
    rows, columns = table_rows(record, protocols), table_columns(record)
    indent = 2 + max((len(row.title) for row in rows), default=0)

    def line(title: str, cells: list[str]) -> str:
        aligned = (cell.rjust(max(len(name), 7) + 2) for cell, name in zip(cells, columns, strict=True))
        return title.ljust(indent) + "".join(aligned)

    lines, section = [_heading(record), "", line("", columns)], None
    for row in rows:
        if row.section != section:
            section = row.section
            lines.append(section)
        lines.append(line(f"  {row.title}", [f"{value:.3f}" for value in row.values]))
    return "\n".join(lines)


def _heading(record: Record) -> str:
    data = record["data"]
    heading = f"{record['model']} on {data['name']}: {data['test_rows']:,} test steps, {data['segments']:,} segments"
    if data.get("entities_in_dataset", 0) > data["entities"]:
        heading += f", {data['entities']} of {data['entities_in_dataset']} entities"
    if len(record["groups"]) > 1:
        heading += f"; mean over {record['entities_evaluated']} with a model each"
    if record["entities_without_anomalies"]:
        heading += f", leaving out {len(record['entities_without_anomalies'])} without anomalies"
    return heading
