"""A row's results by series and by the length of the anomalies, and what its runs cost."""

import math
from contextlib import suppress
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import torch

from ....evaluation import EvaluationError
from ....evaluation.core.inputs import as_scores
from ....evaluation.core.scored_series import ScoredSeries
from ....evaluation.core.segments import Segments
from ...metrics.measuring import mean_of_defined
from ...metrics.score_table import ScoreTable
from ...records import Metrics, Resources
from ...settings.evaluation import EvaluationSettings
from .result_rows import ResultRow
from .stored_runs import StoredRun
from .sweep_results import SeedResult, label_digest

# The classes of anomalies, each with its most steps.
LENGTHS = {"1": 1, "2 to 10": 10, "11 to 100": 100, "101 to 1,000": 1000, "over 1,000": math.inf}
# All rows are held to this share of the normal test steps, so that flagging more gains nothing.
FALSE_ALARMS = 0.01


class _Layout:
    """One group's labels, which all its columns share. `series` are its entities with an anomaly, if it has several."""

    def __init__(self, group: ScoreTable) -> None:
        labels, joins = torch.tensor(group.test.label.to_numpy(bool)), group.joins()
        truth = Segments(labels, joins)
        self.is_normal, self.starts, self.ends = ~labels.numpy(), truth.starts.numpy(), truth.ends.numpy()
        self.classes = np.searchsorted(list(LENGTHS.values()), self.ends - self.starts)
        self.series: dict[str, tuple[slice, Segments]] = {}
        if len(entities := group.test.groupby("entity").indices) > 1:
            for name, rows in entities.items():
                own = slice(rows[0], rows[-1] + 1)
                if labels[own].any():
                    inner = [int(join - own.start) for join in joins if own.start < join < own.stop]
                    self.series[str(name)] = own, Segments(labels[own], inner)

    def recalls(self, scores: np.ndarray) -> np.ndarray:
        """(S,) the share of each segment's steps above the threshold that `FALSE_ALARMS` sets."""
        threshold = np.quantile(scores[self.is_normal], 1 - FALSE_ALARMS, method="higher")
        flagged = np.r_[0, (scores > threshold).cumsum()]
        return (flagged[self.ends] - flagged[self.starts]) / (self.ends - self.starts)


class BreakdownMetrics:
    """The `MoreMetrics` from which `by_series` and `by_length` are read. `primary` is the key of the primary metric."""

    def __init__(self, evaluation: EvaluationSettings, primary: str) -> None:
        self._evaluation, self._primary = evaluation, primary
        self._layouts: dict[str, _Layout] = {}

    def __call__(self, groups: list[ScoreTable], column: str, run: StoredRun) -> Metrics:
        found: Metrics = {}
        recalls, counts = np.zeros(len(LENGTHS)), np.zeros(len(LENGTHS))
        for group in groups:
            if (digest := label_digest(group)) not in self._layouts:
                self._layouts[digest] = _Layout(group)
            layout, scores = self._layouts[digest], as_scores(group.test[column])
            if layout.is_normal.any():
                recalls += np.bincount(layout.classes, layout.recalls(scores.double().numpy()), len(LENGTHS))
                counts += np.bincount(layout.classes, minlength=len(LENGTHS))
            protocols = self._evaluation.for_period(run.periods[next(iter(group.groups))])
            primary = [each for each in protocols if each.prefix == self._primary.rpartition("/")[0]]
            for name, (rows, truth) in layout.series.items():
                with suppress(EvaluationError):  # Such as a series without a normal step.
                    series = ScoredSeries(scores[rows], truth, group.fixed_threshold)
                    found[f"series/{name}"] = series.measure(primary)[self._primary]
        for length, recall, count in zip(LENGTHS, recalls.tolist(), counts.tolist(), strict=True):
            found |= {f"recalls/{length}": recall, f"segments/{length}": count}
        return found


def by_series(row: ResultRow, primary: str) -> dict[str, tuple[float, StoredRun]]:
    """For each entity with an anomaly, the primary metric's mean over seeds, and the first run that has the entity."""
    results, found = [each for seed in row.seeds.values() for each in seed], {}
    for group, mean in zip(row.groups, row.by_group(primary).tolist(), strict=True):
        own = [result for result in results if group in result.metrics]
        run = own[0].run
        entities = (run.host or run).record["groups"][group]
        for name in entities:
            values = [result.more_metrics.get(f"series/{name}", math.nan) for result in own]
            found[name] = (mean if len(entities) == 1 else mean_of_defined(values)), run
    return {name: each for name, each in found.items() if not math.isnan(each[0])}


def by_length(row: ResultRow) -> dict[str, tuple[float, int]]:
    """For each class of `LENGTHS` that has anomalies, their mean recall over all seeds, and their number."""

    def total(key: str) -> float:
        return fmean(sum(result.more_metrics[key] for result in results) for results in row.seeds.values())

    counts = {length: round(total(f"segments/{length}")) for length in LENGTHS}
    return {length: (total(f"recalls/{length}") / count, count) for length, count in counts.items() if count}


@dataclass(frozen=True)
class Cost:
    """The `parameters` of one model, and the seconds of one seed on all entities. NaN is not recorded."""

    parameters: float
    training_seconds: float
    scoring_seconds: float
    device: str


def cost(row: ResultRow) -> Cost:
    """Means over the seeds. A baseline has none, since a run times all its baselines together."""
    records = [result.run.record for results in row.seeds.values() for result in results]

    def seconds(result: SeedResult, stage: str) -> float:
        used = result.run.record.get("resources")
        return used["seconds"].get(stage, math.nan) if used else math.nan

    fit, score = (
        mean_of_defined([sum(seconds(result, stage) for result in results) for results in row.seeds.values()])
        for stage in ("fit", "score")
    )
    counts = [float(count) for record in records for count in record.get("parameters", {}).values()]
    # Stored scores that were only evaluated again name the device of that evaluation.
    devices = [_device(used) for record in records if (used := record.get("resources")) and "score" in used["seconds"]]
    return Cost(mean_of_defined(counts), fit, score, "; ".join(dict.fromkeys(devices)))


def _device(used: Resources) -> str:
    if used["device"] == "cpu":
        return f"{used['device_name']}, {used['threads']} thread{'s' * (used['threads'] != 1)}"
    return f"{used['devices']} x " * (used["devices"] > 1) + used["device_name"]
