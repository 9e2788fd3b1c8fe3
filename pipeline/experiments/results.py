"""Figures in long form, ours and the published ones."""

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

COLUMNS = ["dataset", "model", "recipe", "budget", "seed", "metric", "value"]
PUBLISHED_FILE = Path(__file__).with_name("published.csv")


class Setup(NamedTuple):
    """What runs share when they differ by seed alone. A changed setting follows its name, as in `usad[window=9]`."""

    dataset: str
    model: str
    recipe: str = "strict"
    budget: str = "laptop"


def plain_name(label: str) -> str:
    """Without the changed settings."""
    return label.partition("[")[0]


class Results:
    """One value for each setup, metric and seed. A later one replaces an earlier one."""

    def __init__(self) -> None:
        self._values: dict[Setup, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))

    @classmethod
    def read(cls, paths: Iterable[Path]) -> Self:
        results = cls()
        for path in paths:
            try:
                for row in pd.read_csv(path, usecols=COLUMNS, keep_default_na=False).itertuples():
                    setup = Setup(row.dataset, row.model, row.recipe, row.budget)
                    results.add(setup, int(row.seed), {row.metric: float(row.value)})
            except (OSError, ValueError) as error:
                raise RunError(f"{path} is no table of {', '.join(COLUMNS)} ({error}).") from None
        return results

    def write(self, path: Path) -> None:
        rows = [
            (*setup, seed, metric, f"{value:.6g}")
            for setup, metrics in self._values.items()
            for metric, seeds in metrics.items()
            for seed, value in seeds.items()
        ]
        table = pd.DataFrame(sorted(rows), columns=COLUMNS).astype({"value": float})
        write_whole(path, csv_text(table).encode())

    def add(self, setup: Setup, seed: int, metrics: dict[str, float]) -> None:
        for metric, value in metrics.items():
            self._values[setup][metric][seed] = value

    def where(self, belongs: Callable[[Setup], bool]) -> Self:
        part = type(self)()
        part._values.update({setup: metrics for setup, metrics in self._values.items() if belongs(setup)})
        return part

    def setups(self, metric: str) -> list[Setup]:
        """Those that have `metric`, the strict recipe first."""
        found = [setup for setup, metrics in self._values.items() if metric in metrics]
        return sorted(found, key=lambda setup: (setup.dataset, setup.model, setup.recipe != "strict", setup))

    def by_seed(self, setup: Setup, metric: str) -> dict[int, float]:
        return dict(self._values.get(setup, {}).get(metric, {}))

    def mean(self, setup: Setup, metric: str) -> float | None:
        values = self.by_seed(setup, metric).values()
        return fmean(values) if values else None

    def title(self, dataset: str) -> str:
        """Its name, and how much of it was there if not all."""
        setup = next((setup for setup in self.setups("entities") if setup.dataset == dataset), None)
        if setup is None:
            return dataset
        used, whole = self.mean(setup, "entities"), self.mean(setup, "entities_in_dataset")
        if whole is None:
            return dataset if used == 1 else f"{dataset} ({used:g} series)"
        return dataset if used == whole else f"{dataset} ({used:g} of {whole:g})"


@cache
def published(*sources: str) -> dict[tuple[str, str, str], float]:
    """By dataset, model and metric, in the order of the papers' tables."""
    table = pd.read_csv(PUBLISHED_FILE)
    return {(x.dataset, x.model, x.metric): x.value for x in table[table.source.isin(sources)].itertuples()}
