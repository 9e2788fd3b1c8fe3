"""Test whether methods differ over the entities of a dataset, and over datasets."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...metrics.measuring import mean_of_defined
from ..summary import ShownMetric
from ..sweep.significance import FEWEST_BLOCKS, RankTests, rank_tests
from .datasets import DatasetRows, variants_together


@dataclass(frozen=True)
class MethodTests:
    """The tests of `methods` that all have a value on each of some entities or datasets, the `blocks`.

    Too few of these give no `by_metric`. `variants` names, for each block that is a mean of several, its parts.
    """

    over: str
    blocks: int
    methods: list[str]
    by_metric: dict[ShownMetric, RankTests]
    variants: list[list[str]] = field(default_factory=list)


def method_tests(datasets: list[DatasetRows], metrics: list[ShownMetric]) -> list[MethodTests]:
    found = [_over_entities(dataset, metrics) for dataset in datasets if len(dataset.groups) > 1]
    families = variants_together(datasets)
    return [*found, _over_datasets(families, metrics)] if len(families) > 1 else found


def _over_entities(dataset: DatasetRows, metrics: list[ShownMetric]) -> MethodTests:
    methods = {row.name: [row.by_group(metric.key) for metric in metrics] for row in dataset.rows}
    return _test(f"the {len(dataset.groups)} entities of {dataset.name}", len(dataset.groups), methods, metrics)


def _over_datasets(families: list[list[DatasetRows]], metrics: list[ShownMetric]) -> MethodTests:
    """Variants of one dataset are not independent, so they count once, by their mean."""
    rows = {dataset: {row.name: row for row in dataset.rows} for family in families for dataset in family}
    on_all = set.intersection(*({name for dataset in family for name in rows[dataset]} for family in families))
    # A variant on which only some methods ran must not take the others out of the test.
    used = []
    for family in families:
        counts = {dataset: len(on_all & rows[dataset].keys()) for dataset in family}
        used.append([dataset for dataset in family if counts[dataset] == max(counts.values())])

    def by_family(name: str, key: str) -> np.ndarray:
        return np.array([mean_of_defined([rows[dataset][name].mean(key) for dataset in family]) for family in used])

    methods = {
        name: [by_family(name, metric.key) for metric in metrics]
        for name in rows[used[0][0]]
        if all(name in rows[dataset] for family in used for dataset in family)
    }
    variants = [[each.name for each in kept] for kept, family in zip(used, families, strict=True) if len(family) > 1]
    return replace(_test(f"the {len(used)} datasets", len(used), methods, metrics), variants=variants)


def _test(over: str, blocks: int, methods: dict[str, list[np.ndarray]], metrics: list[ShownMetric]) -> MethodTests:
    """Test `methods`, which have a value for each metric and block."""
    by_metric = {}
    if blocks >= FEWEST_BLOCKS and len(methods) > 1:
        for index, metric in enumerate(metrics):
            by_metric[metric] = rank_tests(metric.sign * np.array([each[index] for each in methods.values()]))
    return MethodTests(over, blocks, list(methods), by_metric)
