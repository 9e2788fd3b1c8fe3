"""The metrics of an experiment in long form, ours and the published ones.

A row of `results.csv` has one `value`, for a `dataset`, `model`, `recipe`, `budget`, `seed` and `metric`, and the
`commit` at which it was run, if that is known.

- Where each entity has its own model, the value is the mean over those with an anomaly. The metric `entities` counts
  them, and `entities_in_dataset` is the published number. If some are missing, `..._entity_sd` is the standard
  deviation over those that are there.
- The rows of `random`, `input_norm` and `untrained_lstm_ae` come from the baselines that every run scores, with up to
  five seeds, unless they also ran as models.
- Only `experiment=detectors` keeps verdicts. `verdict/finding` runs from 0 for `untested` to 3 for `beats_baselines`.
  The other `verdict/...` rows are the ends of the interval, and the difference from each baseline.
- It also keeps the metrics at a validation threshold, by each run's own rule. Any rule but the 0.99 quantile shows in
  the dataset's name, as in `msl[threshold=maximum]`.
- Rates and memory (`efficiency/...`) are measured anew from the checkpoints and the data whenever
  `experiment=streamad` ends, on that machine.
- Different runs are never averaged. Seeds whose data, detector source or config files differ get different names, as
  in `usad[code=3f0a91c2]`.

`published.csv` has the papers' figures, each with its paper and table.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import NamedTuple, Self

import pandas as pd

from ..csv_text import csv_text
from ..errors import RunError
from ..files import write_whole
from ..runs.provenance import describe_software

COLUMNS = ["dataset", "model", "recipe", "budget", "seed", "metric", "value"]
# A further column, which a file may lack.
COMMIT = "commit"
ENDS = ("difference", "low", "high")
# Of VUS, over a run's entities.
SHORTEST_BUFFER, LONGEST_BUFFER = "vus/shortest_buffer", "vus/longest_buffer"
PUBLISHED_FILE = Path(__file__).with_name("published.csv")
# The names of sources of published figures.
TSB_AD, HUNDMAN, KIM = "TSB-AD", "Hundman et al. 2018, README", "Kim et al. 2022, Table 2"
GIM_MIN, GIM_MIN_RATIOS, UCR_TABLE = (f"Gim and Min 2023, Table {number}" for number in (2, 3, 6))
ETAPR_CASES, ETAPR_SWAT = (f"Hwang et al. 2022, Table {number}" for number in (2, 3))


class RowLabel(NamedTuple):
    """The label of runs that differ by seed alone. A changed setting follows its name, as in `usad[window=9]`."""

    dataset: str
    model: str
    recipe: str = "strict"
    budget: str = "laptop"


def with_changes(name: str, changes: list[str]) -> str:
    """`name` with its changed settings in brackets, so that such a run never passes for the standard one."""
    return f"{name}[{' '.join(changes)}]" if changes else name


def plain_name(name: str) -> str:
    """`name` without its changed settings."""
    return name.partition("[")[0]


class MetricTable:
    """One value for each label, metric and seed, with the commit that made it. A later one replaces an earlier one."""

    def __init__(self) -> None:
        self._values: dict[RowLabel, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
        self._commits: dict[tuple[RowLabel, int, str], str] = {}

    @classmethod
    def read(cls, paths: Iterable[Path]) -> Self:
        results = cls()
        for path in paths:
            try:
                table = pd.read_csv(path, dtype=str, keep_default_na=False)
                for row in table[COLUMNS].assign(commit=table.get(COMMIT, "")).itertuples():
                    label = RowLabel(row.dataset, row.model, row.recipe, row.budget)
                    results.add(label, int(row.seed), {row.metric: float(row.value)}, row.commit)
            except (OSError, ValueError, KeyError) as error:
                raise RunError(f"{path} is no table of {', '.join(COLUMNS)} ({error}).") from None
        return results

    def write(self, path: Path) -> None:
        rows = [
            (*label, seed, metric, f"{value:.6g}", self._commits[label, seed, metric])
            for label, metrics in self._values.items()
            for metric, seeds in metrics.items()
            for seed, value in seeds.items()
        ]
        table = pd.DataFrame(sorted(rows), columns=[*COLUMNS, COMMIT]).astype({"value": float})
        write_whole(path, csv_text(table).encode())

    def add(self, label: RowLabel, seed: int, metrics: dict[str, float], commit: str = "") -> None:
        for metric, value in metrics.items():
            self._values[label][metric][seed] = value
            self._commits[label, seed, metric] = commit

    def where(self, belongs: Callable[[RowLabel], bool]) -> Self:
        part = type(self)()
        part._values.update({label: metrics for label, metrics in self._values.items() if belongs(label)})
        part._commits = {key: commit for key, commit in self._commits.items() if key[0] in part._values}
        return part

    def commits(self) -> list[str]:
        return sorted(set(self._commits.values()) - {""})

    def row_labels(self, metric: str) -> list[RowLabel]:
        """The labels that have `metric`, the strict recipe first."""
        found = [label for label, metrics in self._values.items() if metric in metrics]
        return sorted(found, key=lambda label: (label.dataset, label.model, label.recipe != "strict", label))

    setups = row_labels  # As it was released.

    def metrics_of(self, label: RowLabel) -> list[str]:
        return list(self._values.get(label, {}))

    def by_seed(self, label: RowLabel, metric: str) -> dict[int, float]:
        return dict(self._values.get(label, {}).get(metric, {}))

    def mean(self, label: RowLabel, metric: str) -> float | None:
        values = self.by_seed(label, metric).values()
        return fmean(values) if values else None

    def estimate(self, label: RowLabel, prefix: str) -> tuple[float, ...] | None:
        """The means over seeds of a difference and the ends of its interval, which are stored under `prefix`."""
        ends = tuple(mean for end in ENDS if (mean := self.mean(label, f"{prefix}/{end}")) is not None)
        return ends if len(ends) == len(ENDS) else None

    def buffers(self) -> dict[str, list[float]]:
        """By dataset, the shortest and the longest buffer of VUS in each of its runs."""
        found: dict[str, list[float]] = defaultdict(list)
        for label in self.row_labels(SHORTEST_BUFFER):
            found[label.dataset] += [
                x for key in (SHORTEST_BUFFER, LONGEST_BUFFER) for x in self.by_seed(label, key).values()
            ]
        return found

    def title(self, dataset: str) -> str:
        """The name of `dataset`, and how many of its entities were there if not all."""
        label = next((label for label in self.row_labels("entities") if label.dataset == dataset), None)
        if label is None:
            return dataset
        used, whole = self.mean(label, "entities"), self.mean(label, "entities_in_dataset")
        if whole is None:
            return dataset if used == 1 else f"{dataset} ({used:g} series)"
        return dataset if used == whole else f"{dataset} ({used:g} of {whole:g})"


# The names under which these were released.
Results = MetricTable
Setup = RowLabel


def short_commit(commit: str) -> str:
    """The first seven characters of its name, and any mark of uncommitted changes."""
    return re.sub(r"(?<=^\w{7})\w+", "", commit)


@cache
def present_commit() -> str:
    """For results that no run has made. It is empty if it is not known."""
    return short_commit(describe_software()["commit"] or "")


@cache
def published(*sources: str) -> dict[tuple[str, str, str], float]:
    """The published figures of `sources` by dataset, model and metric, in the order of the papers' tables."""
    table = pd.read_csv(PUBLISHED_FILE)
    return {(x.dataset, x.model, x.metric): x.value for x in table[table.source.isin(sources)].itertuples()}
