"""Which results may be averaged, and which may be ranked against each other."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ..metrics.measuring import mean_of_defined
from ..records import Metrics
from .jobs import Missing
from .sweep_results import Result
from .tables import some_of

Item = TypeVar("Item")


@dataclass(eq=False)
class Entry:
    """A row: results that differ only in their seed and in the entities that they cover."""

    results: list[Result]
    is_baseline: bool
    name: str = ""
    # The metrics of each seed, by group. Every seed has every group.
    seeds: dict[int, dict[str, Metrics]] = field(default_factory=dict)

    @property
    def first(self) -> Result:
        return self.results[0]

    @property
    def labels(self) -> dict[str, str]:
        return {group: digest for result in self.results for group, digest in result.labels.items()}

    @property
    def hashes(self) -> dict[str, str]:
        return {group: result.data_hash for result in self.results for group in result.labels}

    @property
    def groups(self) -> list[str]:
        """Those with an anomaly."""
        return sorted(next(iter(self.seeds.values())))

    def by_seed(self, key: str) -> np.ndarray:
        return np.array([mean_of_defined([each[key] for each in groups.values()]) for groups in self.seeds.values()])

    def by_group(self, key: str) -> np.ndarray:
        return np.array([mean_of_defined([seed[group][key] for seed in self.seeds.values()]) for group in self.groups])

    def mean(self, key: str) -> float:
        return mean_of_defined(self.by_seed(key).tolist())

    def spread(self, key: str) -> float:
        """The sample standard deviation over seeds, which one seed does not have."""
        values = self.by_seed(key)
        return float(np.nanstd(values, ddof=1)) if np.isfinite(values).sum() > 1 else np.nan


@dataclass(eq=False)
class Board:
    """The entries that were evaluated on the same test steps and labels."""

    entries: list[Entry]
    name: str = ""

    @property
    def groups(self) -> list[str]:
        return self.entries[0].groups


def arrange(results: list[Result]) -> tuple[list[Board], list[Missing]]:
    """The boards, still without names, and the results that cannot be used."""
    entries, left_out = _entries(results, is_baseline=False)
    boards = []
    for models in grouped(entries, lambda entry: (entry.first.data, frozenset(entry.labels.items()))):
        stored = dict.fromkeys(each for entry in models for result in entry.results for each in result.baselines)
        baselines = [entry for entry in _entries(stored, is_baseline=True)[0] if entry.labels == models[0].labels]
        boards.append(Board(models + baselines))
    return boards, left_out


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _entries(results: Iterable[Result], is_baseline: bool) -> tuple[list[Entry], list[Missing]]:
    entries = []
    for alike in grouped(results, lambda result: (result.model, frozenset(result.settings.items()))):
        found: list[Entry] = []
        for result in alike:
            entry = next((entry for entry in found if _has_same_data(entry, result)), None)
            if entry is None:
                found.append(entry := Entry([], is_baseline))
            entry.results.append(result)
        entries += found
    left_out = [missing for entry in entries for missing in _gather_seeds(entry)]
    return [entry for entry in entries if entry.seeds], left_out


def _has_same_data(entry: Entry, result: Result) -> bool:
    """A hash covers a job's whole selection of entities, so selections that merely overlap differ too."""
    hashes = entry.hashes
    return all(hashes.get(group, result.data_hash) == result.data_hash for group in result.labels)


def _gather_seeds(entry: Entry) -> list[Missing]:
    """Fill in `entry.seeds`, and return the results that it leaves out."""
    left_out, everything = [], entry.labels.keys()
    for results in grouped(entry.results, lambda result: result.seed):
        parts = grouped(results, lambda result: result.data_hash)
        left_out += [
            Missing(x.job.name, "repeated", f"It repeats {same[0].job.name}.") for same in parts for x in same[1:]
        ]
        if lacking := sorted(everything - {group for result in results for group in result.labels}):
            reason = f"Seed {results[0].seed} lacks {some_of(lacking)}, which other seeds have."
            left_out += [Missing(same[0].job.name, "incomplete", reason) for same in parts]
        else:
            entry.seeds[results[0].seed] = {group: x for same in parts for group, x in same[0].metrics.items()}
    return left_out
