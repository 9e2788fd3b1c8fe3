"""The critical-difference diagram (Demšar, 2006), with the pairwise tests of Benavoli et al. (2016)."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Self

from .significance import LEVEL, RankTests


def cliques(tests: RankTests) -> list[list[int]]:
    """The longest runs of methods, in the order of their mean ranks, of which no two are shown to differ.

    Pairs count only if Friedman's test has found a difference, or if there are just two methods.
    """
    order = sorted(range(len(tests.mean_ranks)), key=tests.mean_ranks.__getitem__)
    if tests.friedman > LEVEL:
        return [order]

    def are_alike(methods: list[int]) -> bool:
        return all(tests.pairs[pair][1] > LEVEL for pair in combinations(sorted(methods), 2))

    found, reached = [], 0
    for start in range(len(order)):
        end = max(end for end in range(start + 1, len(order) + 1) if are_alike(order[start:end]))
        if end > max(reached, start + 1):
            found.append(order[start:end])
        reached = end
    return found


class Mark(NamedTuple):
    """A method's line falls from its `rank` on the axis to `depth`, and runs to its `label` at the `left` or right."""

    label: str
    rank: float
    depth: float
    left: bool


@dataclass(frozen=True)
class Diagram:
    """What is drawn under an axis of the ranks 1 to `methods`. Depths are in lines of text.

    Each of the `bars` has its two ends and its depth.
    """

    methods: int
    marks: list[Mark]
    bars: list[tuple[float, float, float]]

    @classmethod
    def of(cls, names: list[str], tests: RankTests) -> Self:
        ranks, half = tests.mean_ranks, math.ceil(len(names) / 2)
        bars = [(ranks[each[0]], ranks[each[-1]], (1 + index) / 2) for index, each in enumerate(cliques(tests))]
        marks = []
        for place, method in enumerate(sorted(range(len(names)), key=ranks.__getitem__)):
            line = place if place < half else len(names) - 1 - place
            depth = len(bars) / 2 + 1 + line
            marks.append(Mark(f"{names[method]} ({ranks[method]:.2f})", ranks[method], depth, place < half))
        return cls(len(names), marks, bars)

    @property
    def depth(self) -> float:
        return max(mark.depth for mark in self.marks) + 0.5

    @property
    def ticks(self) -> list[int]:
        return list(range(1, self.methods + 1, math.ceil(self.methods / 12)))

    @property
    def edges(self) -> tuple[float, float]:
        """Where the lines end, a little beyond the first rank and the last."""
        margin = 0.04 * (self.methods - 1)
        return 1 - margin, self.methods + margin


def shortened(label: str, most: int = 40) -> str:
    """A label that leaves room for the axis. The end stays, since that is what tells a method's rows apart."""
    return label if len(label) <= most else f"{label[: most // 3]}…{label[most // 3 + 1 - most :]}"
