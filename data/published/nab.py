"""The Numenta Anomaly Benchmark (Lavin and Ahmad, ICMLA 2015), which includes AWSCloudwatch."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..dataset import Dataset, Entity, Selection, select_entities
from ..errors import DataError
from ..locations import locate
from ..reading import read_table
from ..reading.formats.archives import reporting_damage
from ..reading.layout import decode
from ..reading.times import read_times, to_time
from .common.series import unsplit_entity
from .downloading.download import DOWNLOAD_MARK, PINNED, ensure_files, pinned_source

LABEL_FILES = {"windows": "labels/combined_windows.json", "instants": "labels/combined_labels.json"}
Ranges = list[tuple[np.datetime64, np.datetime64]]


def load_nab(root: str | Path | None, entities: Selection = None, labels: str = "windows") -> Dataset:
    """Load NAB's series, named <group>/<name> and selected by either. By default: those that are there, else all."""
    if labels not in LABEL_FILES:
        raise DataError(f"data.labels must be {' or '.join(LABEL_FILES)} for NAB, not {labels!r}.")
    location, source = locate("nab", root), pinned_source(*PINNED["nab"])
    folder = location.folder
    ensure_files(location, [LABEL_FILES[labels]], source)
    ranges = _read_ranges(folder / LABEL_FILES[labels])
    series = select_entities("nab", sorted(ranges), entities, lambda name: name.split("/"))
    if entities is None and not (location.may_download and (folder / DOWNLOAD_MARK).exists()):
        series = [name for name in series if (folder / f"data/{name}.csv").is_file()] or series
    ensure_files(location, [f"data/{name}.csv" for name in series], source)
    read = tuple(_read_series(name, folder / f"data/{name}.csv", ranges[name]) for name in series)
    return Dataset("nab", read, False, {"entities_in_dataset": len(ranges), "labels": labels})


def _read_ranges(path: Path) -> dict[str, Ranges]:
    """Read each series' labelled ranges. An instant is a range of one step."""
    with reporting_damage(path):
        text = decode(path.read_bytes())
    try:
        marks = {name.removesuffix(".csv"): found for name, found in json.loads(text).items()}
        pairs = {name: [(m, m) if isinstance(m, str) else m for m in found] for name, found in marks.items()}
        return {name: [(to_time(a, name), to_time(b, name)) for a, b in found] for name, found in pairs.items()}
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise DataError(f"{path} does not list times for each series ({error}). Use NAB's original file.") from None


def _read_series(name: str, path: Path, ranges: Ranges) -> Entity:
    table = read_table(path)
    times = read_times(table, [table.column("timestamp")], exact=True)
    labels = np.zeros(len(table), dtype=bool)
    for first, last in ranges:
        within = (times >= first) & (times <= last) if times.dtype.kind == "M" else labels[:0]
        if not within.any():
            raise DataError(f"{path} has no row from {first} to {last}, which is labelled. Use NAB's original file.")
        labels |= within
    # NAB feeds each file as one stream, whatever its clock does.
    return replace(unsplit_entity(name, table.matrix([table.column("value")], gaps=True), labels, times), test_joins=())
