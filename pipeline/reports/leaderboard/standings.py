"""Rank the rows of a leaderboard, and give its values as long tables with a row for each."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from itertools import combinations, product

import numpy as np
import pandas as pd

from ....evaluation import RangeAUC
from ....evaluation.verdict.intervals import SINGLE
from ...metrics.deploying import threshold_source
from ...metrics.setting_curves import setting_curves
from ..summary import THRESHOLD_TITLES, ShownMetric, shown_metrics
from ..sweep.breakdowns import by_length, by_series, cost
from ..sweep.jobs import LeftOut
from ..sweep.result_rows import ResultRow
from ..sweep.significance import kendall_tau, ranks
from .datasets import DatasetRows
from .evidence import Evidence
from .inheriting import LeaderboardSettings
from .method_tests import method_tests

CsvRow = dict[str, object]


class Standings:
    """All that a leaderboard shows. A dataset has its models and then its baselines, by the primary metric."""

    def __init__(
        self,
        datasets: list[DatasetRows],
        settings: LeaderboardSettings,
        evidence: dict[DatasetRows, dict[ResultRow, Evidence]],
        left_out: list[LeftOut],
    ) -> None:
        self.datasets = sorted(datasets, key=lambda dataset: dataset.name)
        self.settings, self.evidence, self.left_out = settings, evidence, left_out
        self.curves = setting_curves(settings.evaluation.protocols)
        rows = [row for dataset in datasets for row in dataset.rows]
        self.metrics = self.metrics_of(rows)
        self.primary = self.metrics[0]
        self._ranked = {dataset: dataset.ranked(self.primary.key, self.primary.sign) for dataset in datasets}
        for dataset in datasets:
            dataset.rows = sorted(self._ranked[dataset], key=lambda row: row.is_baseline)
        self.ranks = {dataset: {each.key: _ranks(dataset, each) for each in self.metrics} for dataset in datasets}
        self.taus = {
            dataset: {(a, b): _agreement(dataset, ranked, a, b) for a, b in combinations(ranked, 2)}
            for dataset, ranked in self.ranks.items()
        }
        self.tests = method_tests(self.datasets, [x for x in self.metrics if all(row.has(x.key) for row in rows)])
        self.series = {row: by_series(row, self.primary.key) for row in rows}
        self.lengths = {row: by_length(row) for row in rows}
        self.costs = {row: cost(row) for row in rows if not row.is_baseline}

    def ranked(self, dataset: DatasetRows) -> list[ResultRow]:
        """Models and baselines together, from the best in the primary metric."""
        return self._ranked[dataset]

    def side(self, dataset: DatasetRows, row: ResultRow, other: ResultRow) -> int:
        """1 if `row` is shown to be better than `other`, -1 if worse, and else 0."""
        gap = self.evidence[dataset][row].against.get(other)
        return self.primary.sign * gap.side if gap else 0

    def metrics_of(self, rows: list[ResultRow]) -> list[ShownMetric]:
        """The metrics from the primary one. Their headings name a threshold rule only if it is that of all `rows`."""
        rules = {str(row.first.rule) for row in rows}
        sources = {THRESHOLD_TITLES[threshold_source(row.first.rule)] for row in rows}
        rule = rules.pop() if len(rules) == 1 else "each row's own rule"
        shown = shown_metrics(self.settings.evaluation.protocols, f"{' or '.join(sorted(sources))} ({rule})")
        section = next(metric.section for metric in shown if metric.key == self.settings.primary)
        return sorted(shown, key=lambda metric: (metric.section != section, metric.key != self.settings.primary))

    def buffers(self, dataset: DatasetRows, metric: ShownMetric) -> list[int]:
        """The buffers in steps, one or one for each entity, with which all rows have that `metric`, if it has any."""
        prefix = metric.key.rpartition("/")[0]
        if not any(isinstance(each, RangeAUC) and each.prefix == prefix for each in self.settings.evaluation.protocols):
            return []
        return sorted(set(map(round, dataset.rows[0].by_group(f"{prefix}/window"))))

    def frames(self) -> dict[str, pd.DataFrame]:
        """The content of each CSV file, by its name.

        leaderboard.csv has a row for each dataset, model and metric. Its intervals, tests and findings are filled in
        only where `is_lead` marks the primary metric. `random_draws` is empty where the stored seeds of the random
        scores stand alone: with `verdict.draws=0`, or under a rule without one threshold.
        """
        taus = (
            {"data": dataset.name, "key": key, "other_key": other_key, "kendall_tau": tau}
            for dataset in self.datasets
            for (key, other_key), tau in self.taus[dataset].items()
        )
        return {
            "leaderboard": pd.DataFrame(row for dataset in self.datasets for row in self._means(dataset)),
            "curves": pd.DataFrame(row for dataset in self.datasets for row in self._points(dataset)),
            "comparisons": pd.DataFrame(row for dataset in self.datasets for row in self._comparisons(dataset)),
            "series": self._by_row(lambda row: ({"series": k, "mean": x[0]} for k, x in self.series[row].items())),
            "lengths": self._by_row(
                lambda row: ({"steps": k, "anomalies": x[1], "recall": x[0]} for k, x in self.lengths[row].items())
            ),
            "costs": self._by_row(lambda row: [] if row.is_baseline else [asdict(self.costs[row])]),
            "rank_agreement": pd.DataFrame(taus),
            "significance": pd.DataFrame(self._p_values()),
            "missing_runs": pd.DataFrame(map(asdict, self.left_out)),
        }

    def _by_row(self, lines: Callable[[ResultRow], Iterable[CsvRow]]) -> pd.DataFrame:
        rows = [(dataset, row) for dataset in self.datasets for row in dataset.rows]
        return pd.DataFrame({"data": data.name, "model": row.name} | line for data, row in rows for line in lines(row))

    def _comparisons(self, dataset: DatasetRows) -> Iterator[CsvRow]:
        """Each pair once, with the focus first or else the better row."""
        rows = sorted(self.ranked(dataset), key=lambda row: row is not dataset.focus)
        for first, second in combinations(rows, 2) if dataset in self.evidence else ():
            if gap := self.evidence[dataset][first].against.get(second):
                yield {
                    "data": dataset.name,
                    "key": self.primary.key,
                    "first": first.name,
                    "second": second.name,
                    "difference": gap.value,
                    "low": gap.low,
                    "high": gap.high,
                    "p_value": gap.p_value,
                    "pairs": len(rows) - 1 if first is dataset.focus else math.comb(len(rows), 2),
                }

    def _means(self, dataset: DatasetRows) -> Iterator[CsvRow]:
        for by_row in zip(*(self.metrics_of([row]) for row in dataset.rows), strict=True):
            ranked = self.ranks[dataset][by_row[0].key].tolist()
            buffers = " ".join(map(str, self.buffers(dataset, by_row[0])))
            for row, metric, rank in zip(dataset.rows, by_row, ranked, strict=True):
                is_primary = metric.key == self.primary.key
                evidence = self.evidence.get(dataset, {}).get(row, Evidence()) if is_primary else Evidence()
                yield {
                    "data": dataset.name,
                    "model": row.name,
                    "is_baseline": row.is_baseline,
                    "key": metric.key,
                    "measure": metric.title,
                    "threshold": metric.section,
                    "mean": row.mean(metric.key),
                    "std": row.spread(metric.key),
                    "rank": rank if row.has(metric.key) else np.nan,
                    "seeds": row.count(metric.key),
                    "entities": len(dataset.groups),
                    "entities_at_zero": int((row.by_group(metric.key) == 0).sum()),
                    "caveats": " ".join(row.caveats),
                    "is_lead": is_primary,
                    "low": evidence.low,
                    "high": evidence.high,
                    "tied_with_best": evidence.tied_with_best,
                    "p_against_best": evidence.p_value,
                    "finding": evidence.finding,
                    "seed_findings": evidence.seed_findings,
                    "random_draws": len(row.drawn[metric.key]) if metric.key in row.drawn else None,
                    "buffer": buffers,
                    "confidence": np.nan if np.isnan(evidence.low) else SINGLE.confidence,
                }

    def _points(self, dataset: DatasetRows) -> Iterator[CsvRow]:
        for curve, row in product(self.curves, dataset.rows):
            for value, key in zip(curve.points, curve.keys, strict=True):
                yield {
                    "data": dataset.name,
                    "model": row.name,
                    "is_baseline": row.is_baseline,
                    "measure": curve.title,
                    "setting": curve.setting,
                    "at": value,
                    "mean": row.mean(key),
                    "std": row.spread(key),
                    "seeds": row.count(key),
                }

    def _p_values(self) -> Iterator[CsvRow]:
        for tests in self.tests:
            for metric, found in tests.by_metric.items():
                for (first, second), (raw, corrected) in found.pairs.items():
                    yield {
                        "over": tests.over,
                        "key": metric.key,
                        "friedman_p": found.friedman,
                        "model": tests.methods[first],
                        "other_model": tests.methods[second],
                        "mean_rank": found.mean_ranks[first],
                        "other_mean_rank": found.mean_ranks[second],
                        "wilcoxon_p": raw,
                        "holm_p": corrected,
                    }


def _agreement(dataset: DatasetRows, ranked: dict[str, np.ndarray], first: str, second: str) -> float:
    both = [row.has(first) and row.has(second) for row in dataset.rows]
    return kendall_tau(ranked[first][both], ranked[second][both]) if any(both) else np.nan


def _ranks(dataset: DatasetRows, metric: ShownMetric) -> np.ndarray:
    return ranks(metric.sign * np.array([row.mean(metric.key) for row in dataset.rows]))
