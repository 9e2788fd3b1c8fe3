"""Stage one of the 2020 AIOps Challenge (NetManAIOps), cut into series as StreamAD's MICRO is."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...dataset import Dataset, Selection, select_entities
from ...errors import DataError
from ...locations import files_below, locate
from ...reading import Table, read_table
from ...reading.formats.archives import members, open_zip, reporting_damage
from ...reading.names import listed
from ...reading.times import read_times
from ..common.series import missing_files_error, unsplit_entity

log = logging.getLogger(__name__)

SOURCE = "the stage-one archive linked from https://github.com/NetManAIOps/AIOps-Challenge-2020-Data"
METRIC_FILES = ("dcos_docker.csv", "dcos_container.csv", "db_oracle_11g.csv", "mw_redis.csv", "os_linux.csv")
# The fault list and the names of the days are in UTC+8.
ZONE = np.timedelta64(8, "h")
FAULT_LENGTH = np.timedelta64(5, "m")

KpiOnHost = tuple[str, str]


def load_micro(root: str | Path | None, entities: Selection = None) -> Dataset:
    """Load a series <kpi>_<host> for each metric that a fault names, over the days of its faults."""
    folder = locate("micro", root).folder
    paths = files_below(folder, ".csv", ".zip")
    faults = _read_faults(folder, paths)
    days = {metric: {_day(start) for start in starts} for metric, starts in faults.items()}
    parts: dict[KpiOnHost, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)
    for day in sorted(set().union(*days.values())):
        for table in _metric_tables(paths, day):
            kpi, host, time, value = map(table.column, ("name", "cmdb_id", "timestamp", "value"))
            for metric, rows in table.cells.groupby([table.text(kpi), table.text(host)]).indices.items():
                if day in days.get(metric, ()):
                    series = table.rows(rows)
                    parts[metric].append((read_times(series, [time]), series.matrix([value], gaps=True)))
    if not parts:
        raise missing_files_error(folder, "MICRO metric", SOURCE)
    if absent := ["_".join(metric) for metric in faults if metric not in parts]:
        log.warning("%s has no readings on the days of the faults of %s.", folder, listed(absent, 5))
    metrics, read = {"_".join(metric): metric for metric in sorted(parts)}, []
    for name in select_entities("micro", list(metrics), entities):
        times, values = (np.concatenate(arrays) for arrays in zip(*parts[metrics[name]], strict=True))
        order = np.argsort(times, kind="stable")
        labels = np.any([(times >= start) & (times < start + FAULT_LENGTH) for start in faults[metrics[name]]], axis=0)
        read.append(unsplit_entity(name, values[order], labels[order], times[order]))
    return Dataset("micro", tuple(read), joined=False)


def _read_faults(folder: Path, paths: list[Path]) -> dict[KpiOnHost, list[np.datetime64]]:
    """Read each fault's start, in UTC. The list is found by its columns, since unzipping often garbles its name."""
    candidates = [path for path in paths if path.suffix.lower() == ".csv" and path.name not in METRIC_FILES]
    for path in sorted(candidates, key=lambda path: len(path.parts)):
        try:
            if read_table(path, rows=5).find("fault_desrcibtion"):
                break
        except DataError:
            continue
    else:
        raise missing_files_error(folder, "MICRO fault list", SOURCE)
    table = read_table(path)
    kpi, host, start = map(table.column, ("kpi", "name", "start_time"))
    table = table.rows(~table.blank(kpi) & ~table.blank(start))
    if not len(table):
        raise DataError(f"{path} lists no fault with a kpi and a start_time. Use the original file.")
    faults = defaultdict(list)
    for kpis, name, time in zip(table.text(kpi), table.text(host), read_times(table, [start]), strict=True):
        for one in filter(None, map(str.strip, kpis.split(";"))):
            faults[one, name].append(time - ZONE)
    return faults


def _day(start: np.datetime64) -> str:
    return str((start + ZONE).astype("datetime64[D]")).replace("-", "_")


def _metric_tables(paths: list[Path], day: str) -> Iterator[Table]:
    """Read a day's metric files from its folder, else from its zip."""
    unpacked = {path.name: path for path in paths if path.name in METRIC_FILES and day in path.parts}
    yield from map(read_table, unpacked.values())
    for path in [path for path in paths if path.name == f"{day}.zip" and not unpacked][:1]:
        with reporting_damage(path), open_zip(path, path) as archive:
            names = [name for name in members(archive) if name.rpartition("/")[2] in METRIC_FILES]
        yield from (read_table(path, member=name) for name in names)
