"""The table of how well a run names the channels behind its anomalies."""

from ..records import Estimate, Record
from .tables import Table, number_text

TITLES = {"hit_rate": "HitRate", "ndcg": "NDCG", "ips": "IPS"}


def cause_table(record: Record) -> Table | None:
    if (causes := record.get("causes")) is None:
        return None
    baselines = causes["baselines"]
    rows = []
    for key in next(iter(baselines.values())):
        name, _, percent = key.removeprefix("causes/").rpartition("_")
        values = [number_text(each[key]) for each in (record["metrics"], *baselines.values())]
        margins = [_margin(each[key]) for each in causes["differences"].values()]
        rows.append([f"{TITLES[name]}@{percent}%", *values, *margins])
    names = [name.replace("_", " ") for name in baselines]
    caption = f"Root causes of {causes['segments']:,} segments, with 95% intervals. IPS is at PA's best threshold"
    return Table(caption, ["", record["model"], *names, *(f"margin over {name}" for name in names)], rows)


def _margin(margin: Estimate) -> str:
    value, low, high = margin["value"], margin["low"], margin["high"]
    interval = "" if low is None or high is None else f" ({low:+.3f} to {high:+.3f})"
    return "" if value is None else f"{value:+.3f}{interval}"
