"""Figs. 7 to 9 of StreamAD: how many points an online detector takes in a second, and how much memory it holds."""

import logging
import time
import tracemalloc
from statistics import fmean

import numpy as np

from ....data import DataError
from ....models.online.base import OnlineDetector
from ...detection.checkpoint import read_checkpoints
from ...detection.scoring.prepared import PreparedDetector
from ...errors import RunError
from ...records import Metrics
from ...reports.charts import Interval, IntervalChart, file_name
from ...reports.sweep.stored_runs import StoredRun
from ...reports.tables import Table
from ..results import MetricTable
from ..run_data import data_of
from ..study import run_names, side_by_side, with_others

log = logging.getLogger(__name__)

TIMED_POINTS = 2_000
# The paper follows the memory for this many.
EARLY_POINTS = 100
RATE, SLOWEST, FASTEST = "efficiency/points_per_second", "efficiency/slowest", "efficiency/fastest"
EARLY, LATE = "efficiency/early_kilobytes", "efficiency/late_kilobytes"
COLUMNS = {
    RATE: "Points a second",
    SLOWEST: "Slowest series",
    FASTEST: "Fastest series",
    EARLY: f"kB after {EARLY_POINTS} test points",
    LATE: "kB at the end",
}


def points_per_second(detector: OnlineDetector, rows: np.ndarray) -> float:
    """Of CPU time, for `rows` (T, features) given one by one. The warm-up and the compilation are not timed."""
    learner = detector.start()
    learner.replay(np.resize(rows, (learner.warm_up, rows.shape[1])) if learner.warming_up else rows[:0])
    learner.update(rows[0])
    points = list(rows[:TIMED_POINTS])
    start = time.process_time()
    for point in points:
        learner.update(point)
    return len(points) / max(time.process_time() - start, time.get_clock_info("process_time").resolution)


def kilobytes_held(detector: OnlineDetector, rows: np.ndarray) -> list[float]:
    """What Python and NumPy hold for one stream after the first of `rows` (T, features), and after all."""
    was_tracing, held = tracemalloc.is_tracing(), []
    tracemalloc.start()
    try:
        before = tracemalloc.get_traced_memory()[0]
        learner = detector.start()
        for part in (rows[:EARLY_POINTS], rows[EARLY_POINTS:]):
            learner.replay(part)
            held.append((tracemalloc.get_traced_memory()[0] - before) / 1e3)
    finally:
        if not was_tracing:
            tracemalloc.stop()
    return held


def measure(run: StoredRun) -> Metrics:
    """The rate on each of the run's series, and the memory on the longest. Other than online detectors have none."""
    try:
        streams = _streams(run)
    except (DataError, RunError) as error:
        log.warning("%s is not timed: %s", run.job.name, error)
        return {}
    if not streams:
        return {}
    rates = [points_per_second(*stream) for stream in streams]
    early, late = kilobytes_held(*max(streams, key=lambda stream: len(stream[1])))
    return {RATE: fmean(rates), SLOWEST: min(rates), FASTEST: max(rates), EARLY: early, LATE: late}


def _streams(run: StoredRun) -> list[tuple[OnlineDetector, np.ndarray]]:
    """Each fitted online detector of the run, with its test rows (T, features) as it takes them."""
    checkpoints = {checkpoint.group: checkpoint for checkpoint in read_checkpoints(run.job.folder)}
    online = {group: x.detector for group, x in checkpoints.items() if isinstance(x.detector, OnlineDetector)}
    if not online:
        return []
    prepared, streams = data_of(run), []
    for group, detector in online.items():
        rows = np.concatenate([entity.test for entity in prepared.groups[group].entities])
        streams.append((detector, PreparedDetector(checkpoints[group]).scaled.scale(rows).double().numpy()))
    return streams


def table(results: MetricTable, models: list[str]) -> Table:
    datasets = with_others((), results, RATE, "dataset")
    return side_by_side("StreamAD's efficiency and memory", results, COLUMNS, datasets, models, number="{:,.0f}")


def charts(results: MetricTable) -> list[IntervalChart]:
    names = run_names(sorted(results.row_labels(RATE), key=lambda label: -(results.mean(label, RATE) or 0)))

    def chart(dataset: str) -> IntervalChart:
        labels = [label for label in names if label.dataset == dataset]

        def intervals(*keys: str) -> list[Interval | None]:
            return [tuple(results.mean(label, key) or 0 for key in keys) for label in labels]

        panels = {
            "Points a second of CPU time": intervals(RATE, SLOWEST, FASTEST),
            "Kilobytes held at the end": intervals(LATE, EARLY, LATE),
        }
        entry = f"A line spans the series' rates, or the memory from the {EARLY_POINTS}th point on"
        rows = {names[label]: (entry, "#0072b2") for label in labels}
        return IntervalChart(file_name(f"streamad_{dataset}"), results.title(dataset), rows, panels, is_log=True)

    return [chart(dataset) for dataset in sorted({label.dataset for label in names})]
