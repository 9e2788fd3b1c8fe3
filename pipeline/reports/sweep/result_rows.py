"""Gather the results that belong together into rows, and average them over entities and seeds.

Runs share a row if their data hash, recipe, settings, threshold rule and the source of their detector are the same. The
logger, the other evaluation settings, `data.root` and the kind of accelerator do not count. Runs that recorded no
source join the first row that they otherwise match. A baseline that trains has a row for each budget, `baseline_epochs`
and trainer that gave it other results.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ...metrics.measuring import mean_of_defined
from ...records import Metrics
from ...settings.config.identity import identity
from ..tables import some_of
from .jobs import LeftOut
from .stored_runs import StoredRun, is_training_setting
from .sweep_results import SeedResult

Item = TypeVar("Item")


@dataclass(eq=False)
class ResultRow:
    """Results that differ only in their seed and in the entities that they cover.

    `seeds` has those that count: for each seed that covers every group, one result for each of its jobs. A row of
    random scores has `drawn` values (draws, groups) by key, which take the place of its seeds in that metric.
    """

    results: list[SeedResult]
    name: str = ""
    seeds: dict[int, list[SeedResult]] = field(default_factory=dict)
    drawn: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def first(self) -> SeedResult:
        return self.results[0]

    @property
    def first_run(self) -> StoredRun:
        """The first of those that count."""
        return next(iter(self.seeds.values()))[0].run

    @property
    def has_one_seed(self) -> bool:
        """Whether nothing is known of how it varies by seed. A baseline that uses no seed is stored just once."""
        return len(self.seeds) == 1 and not self.drawn and (not self.is_baseline or self.first_run.baseline_seeds == 1)

    @property
    def is_baseline(self) -> bool:
        return self.first.detector.is_baseline

    @property
    def labels(self) -> dict[str, str]:
        """The digest of each group's test steps and labels."""
        return {group: digest for result in self.results for group, digest in result.labels.items()}

    @property
    def hashes(self) -> dict[str, str]:
        """The hash of the data that each group was part of."""
        return {group: result.run.data_hash for result in self.results for group in result.labels}

    @property
    def groups(self) -> list[str]:
        """The groups that have an anomaly."""
        return sorted(self.metrics(next(iter(self.seeds))))

    @property
    def caveats(self) -> list[str]:
        """The leaks and the look-ahead of any of the model's runs. A measured one may show in a single seed."""
        runs = [] if self.is_baseline else [result.run for results in self.seeds.values() for result in results]
        return list(dict.fromkeys(caveat for run in runs for caveat in run.caveats))

    def metrics(self, seed: int) -> dict[str, Metrics]:
        """The metrics of one seed, by group."""
        return {group: metrics for result in self.seeds[seed] for group, metrics in result.metrics.items()}

    def has(self, key: str) -> bool:
        """Whether it was measured. Another program's scores have no threshold from validation scores."""
        return all(key in metrics for metrics in self.first.metrics.values())

    def values(self, key: str) -> np.ndarray:
        """(seeds, groups) all that a cell is made of."""
        if key in self.drawn:
            return self.drawn[key]
        groups = self.groups
        return np.array([[seed[group].get(key, np.nan) for group in groups] for seed in map(self.metrics, self.seeds)])

    def by_seed(self, key: str, groups: list[str] | None = None) -> np.ndarray:
        """Each seed's mean over `groups`, by default all."""
        values = self.values(key)[:, np.isin(self.groups, groups)] if groups else self.values(key)
        return np.array(list(map(mean_of_defined, values.tolist())))

    def by_group(self, key: str) -> np.ndarray:
        """Each group's mean over the seeds."""
        return np.array(list(map(mean_of_defined, self.values(key).T.tolist())))

    def mean(self, key: str) -> float:
        return mean_of_defined(self.by_seed(key).tolist())

    def count(self, key: str) -> int:
        """The seeds behind the mean and the spread, which leave out those in which the metric is undefined."""
        return int(np.isfinite(self.by_seed(key)).sum())

    def spread(self, key: str) -> float:
        """The sample standard deviation over seeds, or NaN for a single one."""
        values = self.by_seed(key)
        return float(np.nanstd(values, ddof=1)) if np.isfinite(values).sum() > 1 else np.nan


def gather_rows(results: Iterable[SeedResult]) -> tuple[list[ResultRow], list[LeftOut]]:
    """The rows, still without names, and the jobs that repeat another or whose seed is incomplete."""
    rows = []
    for alike in grouped(dict.fromkeys(results), _identity):
        found: list[ResultRow] = []
        for result in alike:
            if (row := next((row for row in found if _belongs(result, row)), None)) is None:
                found.append(row := ResultRow([]))
            row.results.append(result)
        rows += found
    left_out = [job for row in rows for job in _choose_seeds(row)]
    return [same[0] for same in grouped((row for row in rows if row.seeds), _duplicate_key)], left_out


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _identity(result: SeedResult) -> Hashable:
    return result.detector.name, result.detector.is_baseline, identity(result.settings)


def _belongs(result: SeedResult, row: ResultRow) -> bool:
    """Whether data and code are the row's. A hash covers a job's whole selection, so ones that overlap differ too."""
    hashes, own = row.hashes, result.run.data_hash
    has_same_data = all(hashes.get(group, own) == own for group in result.labels)
    return has_same_data and all(result.detector.code.matches(other.detector.code) for other in row.results)


def _choose_seeds(row: ResultRow) -> list[LeftOut]:
    """Fill in `row.seeds`, and return the jobs that it leaves out."""
    left_out, everything = [], row.labels.keys()
    for results in grouped(row.results, lambda result: result.seed):
        parts = grouped(results, lambda result: result.run.data_hash)
        left_out += [
            LeftOut(repeat.run.job.name, "repeated", f"It repeats {first.run.job.name}.")
            for first, *repeats in parts
            for repeat in repeats
        ]
        if lacking := sorted(everything - {group for result in results for group in result.labels}):
            reason = f"Seed {results[0].seed} lacks {some_of(lacking)}, which other seeds have."
            left_out += [LeftOut(same[0].run.job.name, "incomplete", reason) for same in parts]
        else:
            row.seeds[results[0].seed] = [same[0] for same in parts]
    return left_out


def _duplicate_key(row: ResultRow) -> Hashable:
    """A key that two rows share only if they are one baseline, whose metrics the trainer's settings left alone."""
    if not row.is_baseline:
        return row
    settings = identity(row.first.settings, [key for key in row.first.settings if not is_training_setting(key)])
    return row.first.detector.name, settings, frozenset(row.hashes.items()), repr(list(map(row.metrics, row.seeds)))
