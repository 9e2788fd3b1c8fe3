"""The table of a model beside its baselines."""

from dataclasses import asdict, dataclass
from typing import cast

import pandas as pd

from ...evaluation.alarms.drift import drift_sentence
from ...evaluation.core.protocol import AlarmProtocol, Protocol
from ...evaluation.verdict.sentence import described, quoted_baselines
from ..metrics.deploying import BASELINE_RULE
from ..metrics.measuring import AT_VALIDATION
from ..records import DYNAMIC_THRESHOLD, RULE_LOOKS_AHEAD, Comparison, Record, Results, ThresholdSource
from ..runs.folder import ALARM_FILE, INCIDENT_FILE
from .causes import cause_table
from .tables import number_text
from .verdict import headline, look_ahead_note

NO_THRESHOLD, AS_GIVEN = "No threshold", "Predictions as given"
THRESHOLD_TITLES: dict[ThresholdSource, str] = {
    "validation": "threshold from validation scores",
    "given": "threshold given by the user",
    "earlier": "threshold from earlier scores",
    "test": "threshold from test scores",
}
SHORT_TITLES: dict[ThresholdSource, str] = {
    "validation": "validation",
    "given": "given threshold",
    "earlier": "moving threshold",
    "test": "dynamic threshold",
}
# The operator's metrics, each with its title and its sign. Tables show false incidents by the day where that is known.
OF_INCIDENTS = {
    "incidents/false_per_day": ("False incidents a day", -1),
    "incidents/false_per_1000_steps": ("False incidents in 1,000 steps", -1),
    "incidents/normal_in_alarm": ("Share of normal time in alarm", -1),
    "incidents/caught": ("Share of anomalies caught", 1),
    "incidents/median_delay": ("Median delay, in steps", -1),
}
CHANNEL_BY_CHANNEL = "{model} is univariate. It scores each channel alone, and is blind to how they move together."


@dataclass(frozen=True)
class ShownMetric:
    """A quantity that tables show. `section` names its threshold, and `sign` is -1 where lower is better."""

    section: str
    title: str
    key: str
    sign: int


@dataclass(frozen=True)
class Row(ShownMetric):
    """`values` stand under `table_columns`, and are None where there is none."""

    values: list[float | None]


def detector_columns(record: Record) -> list[str]:
    """A baseline that is also the model under test is marked, so that no two columns share a name."""
    model = record["model"]
    return [model, *(f"{name} (baseline)" if name == model else name for name in record["baselines"])]


def table_columns(record: Record) -> list[str]:
    return [*detector_columns(record), *_quoted(record), *_chance(record)]


def _quoted(record: Record) -> dict[str, tuple[str, Comparison]]:
    """By the title of its column, each baseline that the verdict quotes with a value that no other column has."""
    if (verdict := record.get("verdict")) is None:
        return {}
    columns = {}
    for name in quoted_baselines(verdict, record["model"]):
        row, shown = verdict["against"][name], record["baselines"].get(name, {}).get(verdict["measure"])
        if number_text(row["value"]) != number_text(shown):
            columns[f"{name} (verdict)" if name in (record["model"], *record["baselines"]) else name] = name, row
    return columns


def _chance(record: Record) -> dict[str, str]:
    """The columns about chance, each with the ending of its keys."""
    tested = any(key.endswith("_p_value") for key in record["metrics"])
    return {"chance": "_chance_mean", "p": "_p_value"} if tested else {}


def source_of(results: Results) -> ThresholdSource:
    """Where the rule's threshold came from. Before runs recorded that, only one rule read other scores."""
    return results.get("threshold_source", "test" if results.get("threshold_rule") == "dynamic" else "validation")


def rule_title(results: Results) -> str | None:
    """The threshold of the run's rule in words, if one applied."""
    rule = results["threshold_rule"]
    return rule and f"{THRESHOLD_TITLES[source_of(results)]} ({rule})"


def rule_leaks(results: Results) -> list[str]:
    """The warning about a threshold rule that looks ahead."""
    if not (rule := results.get("threshold_rule")) or source_of(results) != "test":
        return []
    return [DYNAMIC_THRESHOLD if rule == "dynamic" else RULE_LOOKS_AHEAD]


def shown_metrics(protocols: list[Protocol], at_rule: str | None, is_fixed: bool = False) -> list[ShownMetric]:
    """The headline quantities of `protocols`, by the kind of threshold. `at_rule` is the title of the rule's."""
    with_alarms: list[Protocol] = [protocol for protocol in protocols if isinstance(protocol, AlarmProtocol)]
    sections = [(AS_GIVEN if is_fixed else "Best threshold, chosen on test labels", with_alarms, "")]
    if at_rule:
        sections.append((at_rule[0].upper() + at_rule[1:], with_alarms, AT_VALIDATION))
    sections.append((NO_THRESHOLD, protocols, ""))
    return [
        ShownMetric(section, title, f"{protocol.prefix}/{quantity}{suffix}", -1 if protocol.lower_is_better else 1)
        for section, members, suffix in sections
        for protocol in members
        for quantity, title in protocol.headlines.items()
        if (section == NO_THRESHOLD) == (protocol not in with_alarms or quantity in protocol.threshold_free)
    ]


def table_rows(record: Record, protocols: list[Protocol]) -> list[Row]:
    if not record["metrics"]:
        return []
    results = [record["metrics"], *record["baselines"].values()]
    results += [{record["verdict"]["measure"]: row["value"]} for _, row in _quoted(record).values()]

    def values(key: str) -> list[float | None]:
        return [
            *(metrics.get(key) for metrics in results),
            *(results[0].get(key + end) for end in _chance(record).values()),
        ]

    shown = shown_metrics(protocols, rule_title(record), record.get("fixed_threshold") is not None)
    shown = sorted([*shown, *_of_incidents(record)], key=lambda metric: metric.section == NO_THRESHOLD)
    # A run that is shown again may be older than a default protocol.
    return [Row(**asdict(metric), values=values(metric.key)) for metric in shown if metric.key in results[0]]


def _of_incidents(record: Record) -> list[ShownMetric]:
    title = rule_title(record)
    section, suffix = (title[0].upper() + title[1:], AT_VALIDATION) if title else (AS_GIVEN, "")
    shown = [ShownMetric(section, name, key + suffix, sign) for key, (name, sign) in OF_INCIDENTS.items()]
    return [shown[0 if shown[0].key in record["metrics"] else 1], *shown[2:]]


def incident_line(record: Record) -> str | None:
    """The incidents of all entities together, in a sentence or two."""
    if (found := record.get("incidents")) is None:
        return None
    line = f"Incidents: {found['count']:,}" + (f" in {_duration(found['days'])}" if "days" in found else "")
    if "false" in found:
        line += f", {found['false']:,} of them false"
    line += f". {INCIDENT_FILE} ranks them." if found["count"] else "."
    if found.get("anomalies"):
        line += f" Anomalies caught: {found['caught']:,} of {found['anomalies']:,}."
    return line


def _duration(days: float) -> str:
    return f"{days:,.1f} days" if days >= 2 else f"{24 * days:.3g} hours"


def results_frame(record: Record, protocols: list[Protocol]) -> pd.DataFrame:
    rows = [[row.section, row.title, *row.values] for row in table_rows(record, protocols)]
    return pd.DataFrame(rows, columns=["threshold", "metric", *table_columns(record)], dtype=object)


def format_summary(record: Record, protocols: list[Protocol]) -> str:
    if "no_metrics" in record:
        alarms = record["alarms"]
        found = f"{alarms['steps']:,} steps in {alarms['events']:,} stretches are above the"
        listed = f"{rule_title(record)}; {ALARM_FILE} lists them."
        lines = [headline(record), "", heading(record), f"{found} {listed}", *filter(None, [incident_line(record)])]
        return "\n".join([*lines, *notes(record), *_warnings(record)])
    rows, columns = table_rows(record, protocols), table_columns(record)
    indent = 2 + max((len(row.title) for row in rows), default=0)

    def line(title: str, cells: list[str]) -> str:
        aligned = (cell.rjust(max(len(name), 7) + 2) for cell, name in zip(cells, columns, strict=True))
        return title.ljust(indent) + "".join(aligned).rstrip()

    lines, section = [headline(record), "", heading(record), "", line("", columns)], None
    for row in rows:
        if row.section != section:
            section = row.section
            lines.append(section)
        lines.append(line(f"  {row.title}", [number_text(value) for value in row.values]))
    if incidents := incident_line(record):
        lines += ["", incidents]
    if causes := cause_table(record):
        lines += ["", causes.text()]
    return "\n".join([*lines, "", *notes(record), *_warnings(record)]).rstrip()


def notes(record: Record) -> list[str]:
    """The footnotes of the table."""
    lines = [CHANNEL_BY_CHANNEL.format(model=record["model"])] if record.get("channel_by_channel") else []
    if source_of(record) == "given" and any(AT_VALIDATION in key for x in record["baselines"].values() for key in x):
        lines.append(
            f"The given threshold is the model's. Each baseline has the {BASELINE_RULE} of its validation scores."
        )
    for title, (name, row) in _quoted(record).items():
        what = described(name, row) if row["blind"] else f"{name} at its best threshold"
        lines.append(f"{title}: {what}, which the verdict quotes.")
    if _chance(record):
        shifts = record["config"]["chance"]["shifts"]
        lines.append(f"chance: mean over {shifts} shifts of the model's scores; p: share that do as well, uncorrected.")
    if buffers := sorted(
        {int(v or 0) for each in record["entities"].values() for k, v in each.items() if "/window" in k}
    ):
        why = "" if record["data"]["features"] else " Without the data, the default is 100 and not the data's period."
        advice = "Only values with the same buffer compare; protocols.vus.window sets it."
        lines.append(f"Buffer of VUS or range-AUC: {', '.join(map(str, buffers))} steps.{why} {advice}")
    if alignment := record["data"].get("alignment"):
        dropped, warm_up = cast(dict[str, int], alignment["dropped"]), alignment.get("warm_up", 0)
        left = f"{dropped['scores']:,} scores and {dropped['labels']:,} labels without a partner"
        left += f", and {warm_up:,} steps of warm-up"
        lines.append(f"Left out: {left}. Missing scores that count as the lowest: {alignment.get('missing', 0):,}.")
    if thinned := record.get("thinned"):
        changes = "; ".join(f"{name}: {change}" for name, change in thinned.items())
        lines.append(f"Thinned for this long data ({changes}). thin_baselines=false scores them in full.")
    if drawn := record.get("random_draws"):
        error = f"{drawn['standard_error']:.3f}"
        line = f"random: mean of up to {drawn['draws']} draws, with a standard error of at most {error}."
        if rule_title(record) and (source := source_of(record)) in ("earlier", "test"):
            line += f" At the {SHORT_TITLES[source]} it is the mean of the stored seeds alone."
        lines.append(line)
    return lines


def _warnings(record: Record) -> list[str]:
    return [*filter(None, [look_ahead_note(record)]), *(f"Warning: {each}" for each in warnings_of(record))]


def warnings_of(record: Record) -> list[str]:
    """What a reader of one run must see first."""
    return [*filter(None, [drift_warning(record)]), *caveats(record)]


def drift_warning(record: Record) -> str | None:
    """The longest drift, in words."""
    if not (drifts := record.get("drifts")):
        return None
    longest, others = drifts[0], len(drifts) - 1
    since = longest.get("start_time", f"step {longest['start']:,}")
    since += f" of {longest['entity']}" if record["data"]["entities"] > 1 else ""
    since += f", for {longest['steps']:,} steps" if longest["is_over"] else " to the end"
    remedy = "train again on rows from then on"
    remedy += "" if source_of(record) == "earlier" else ", or let the threshold follow with threshold=budget"
    more = f" metrics.json has {others:,} more such stretch{'es' * (others > 1)}, under drifts." if others else ""
    return drift_sentence(since, longest["share"], longest["promised"], longest["channels"], remedy) + more


def caveats(record: Record) -> list[str]:
    """The leaks and the look-ahead of the run's recipe."""
    if not (recipe := record.get("recipe")):
        return rule_leaks(record)
    steps, is_measured = recipe["look_ahead"], record.get("look_ahead_check") == "found"
    used = f"A step's score used {'at least' if is_measured else 'up to'} {steps:,} later steps."
    return [*recipe["leaks"], *([used] if steps else [])]


def heading(record: Record) -> str:
    data = record["data"].copy()
    data.update(record["data"].get("prepared", {}))
    release = ", ".join(filter(None, (data.get("release"), data.get("form"))))
    line = f"{record['model']} on {data['name']}{release and f' ({release})'}: {data['test_rows']:,} test steps"
    if data["segments"] is not None:
        line += f", {data['segments']:,} segments"
    if data.get("entities_in_dataset", 0) > data["entities"]:
        line += f", {data['entities']} of {data['entities_in_dataset']} entities"
    if len(record["groups"]) > 1:
        line += f"; mean over {record['entities_evaluated']} with a model each"
    if record["entities_without_anomalies"]:
        line += f", leaving out {len(record['entities_without_anomalies'])} without anomalies"
    return line
