"""The table of how well a run names the channels behind its anomalies."""

from ..records import Estimate, Record
from .tables import Table

TITLES = {"hit_rate": "HitRate", "ndcg": "NDCG", "ips": "IPS"}


def cause_table(record: Record) -> Table | None:
    if (causes := record.get("causes")) is None:
        return None
    rivals = causes["baselines"]
    rows = []
    for key in next(iter(rivals.values())):
        name, _, percent = key.removeprefix("causes/").rpartition("_")
        figures = [_figure(each[key]) for each in (record["metrics"], *rivals.values())]
        leads = [_lead(each[key]) for each in causes["differences"].values()]
        rows.append([f"{TITLES[name]}@{percent}%", *figures, *leads])
    names = [name.replace("_", " ") for name in rivals]
    caption = f"Root causes of {causes['segments']:,} segments, with 95% intervals. IPS is at PA's best threshold"
    return Table(caption, ["", record["model"], *names, *(f"lead over {name}" for name in names)], rows)


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"


def _lead(lead: Estimate) -> str:
    value, low, high = lead["value"], lead["low"], lead["high"]
    interval = "" if low is None or high is None else f" ({low:+.3f} to {high:+.3f})"
    return "" if value is None else f"{value:+.3f}{interval}"
