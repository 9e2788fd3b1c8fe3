"""The figures of a leaderboard, as long tables with a row for each figure."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .boards import Board
from .jobs import Missing
from .significance import FEWEST_BLOCKS, Comparison, compare, kendall_tau, ranks
from .summary import Measure


@dataclass(frozen=True)
class Contest:
    """Methods that all have a figure on each of some entities or datasets. Too few of these give no `comparisons`."""

    over: str
    blocks: int
    methods: list[str]
    comparisons: dict[Measure, Comparison]


class Standings:
    """Each board has the models first and the baselines last, both from the best in the first measure."""

    def __init__(self, boards: list[Board], measures: list[Measure], missing: list[Missing]) -> None:
        self.boards, self.measures, self.missing = sorted(boards, key=lambda board: board.name), measures, missing
        for board in boards:
            places = dict(zip(board.entries, ranks(_means(board, measures[0])), strict=True))
            board.entries.sort(key=lambda entry: (entry.is_baseline, places[entry], entry.name))
        self.ranks = {board: {measure: ranks(_means(board, measure)) for measure in measures} for board in boards}
        self.taus = {
            board: {(a, b): kendall_tau(ranked[a], ranked[b]) for a, b in combinations(measures, 2)}
            for board, ranked in self.ranks.items()
        }
        self.contests = [self._over_entities(board) for board in self.boards if len(board.groups) > 1]
        if len(boards) > 1:
            self.contests.append(self._over_datasets())

    def frames(self) -> dict[str, pd.DataFrame]:
        """By the name of the CSV file."""
        taus = (
            {"data": board.name, "key": a.key, "other_key": b.key, "kendall_tau": tau}
            for board in self.boards
            for (a, b), tau in self.taus[board].items()
        )
        return {
            "leaderboard": pd.DataFrame(self._figures()),
            "rank_agreement": pd.DataFrame(taus),
            "significance": pd.DataFrame(self._tests()),
            "missing_runs": pd.DataFrame(map(asdict, self.missing)),
        }

    def _figures(self) -> Iterator[dict[str, Any]]:
        for board in self.boards:
            for measure, ranked in self.ranks[board].items():
                for entry, rank in zip(board.entries, ranked.tolist(), strict=True):
                    yield {
                        "data": board.name,
                        "model": entry.name,
                        "is_baseline": entry.is_baseline,
                        "key": measure.key,
                        "measure": measure.title,
                        "threshold": measure.section,
                        "mean": entry.mean(measure.key),
                        "std": entry.spread(measure.key),
                        "rank": rank,
                        "seeds": len(entry.seeds),
                        "entities": len(board.groups),
                        "entities_at_zero": int((entry.by_group(measure.key) == 0).sum()),
                        "caveats": " ".join(entry.first.caveats),
                    }

    def _tests(self) -> Iterator[dict[str, Any]]:
        for contest in self.contests:
            for measure, comparison in contest.comparisons.items():
                for (first, second), (raw, corrected) in comparison.pairs.items():
                    yield {
                        "over": contest.over,
                        "key": measure.key,
                        "friedman_p": comparison.friedman,
                        "model": contest.methods[first],
                        "other_model": contest.methods[second],
                        "mean_rank": comparison.mean_ranks[first],
                        "other_mean_rank": comparison.mean_ranks[second],
                        "wilcoxon_p": raw,
                        "holm_p": corrected,
                    }

    def _over_entities(self, board: Board) -> Contest:
        methods = {entry.name: [entry.by_group(each.key) for each in self.measures] for entry in board.entries}
        return self._contest(f"the {len(board.groups)} entities of {board.name}", len(board.groups), methods)

    def _over_datasets(self) -> Contest:
        by_name = [{entry.name: entry for entry in board.entries} for board in self.boards]
        methods = {
            name: [np.array([entries[name].mean(each.key) for entries in by_name]) for each in self.measures]
            for name in by_name[0]
            if all(name in entries for entries in by_name)
        }
        return self._contest(f"the {len(by_name)} datasets", len(by_name), methods)

    def _contest(self, over: str, blocks: int, methods: dict[str, list[np.ndarray]]) -> Contest:
        """`methods` have, for each measure, a value for each block."""
        comparisons = {}
        if blocks >= FEWEST_BLOCKS and len(methods) > 1:
            for index, measure in enumerate(self.measures):
                comparisons[measure] = compare(measure.sign * np.array([each[index] for each in methods.values()]))
        return Contest(over, blocks, list(methods), comparisons)


def _means(board: Board, measure: Measure) -> np.ndarray:
    """Signed, so that higher is better."""
    return measure.sign * np.array([entry.mean(measure.key) for entry in board.entries])
