"""Decide which score belongs to which label where they come with an index, as pandas' Series do."""

import logging
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from .inputs import as_joins, as_labels, as_scores, require

log = logging.getLogger(__name__)

# Steps are not in time order if more than this share of them go back. Fewer are recordings end to end.
SHUFFLED_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Pairing:
    """Pairs each Series with `index`, and anything else by position. `order` (T,) then puts the steps in time order."""

    index: Any = None
    order: np.ndarray | None = None

    @classmethod
    def of(cls, scores: Any, labels: Any) -> Self:
        """The steps are those of `scores` (T,), or of `labels` (T,) if only they have an index that names them."""
        indexes = [index for index in map(index_of, (scores, labels)) if index is not None]
        if not indexes:
            return cls()
        first, last = indexes[0], indexes[-1]
        has_same_steps = first is not last and _has_same_steps(first, last)
        index = last if _only_counts(first) and not has_same_steps else first
        is_sortable = index.dtype.kind in "mM" or (has_same_steps and last.is_monotonic_increasing)
        if not is_sortable or index.is_monotonic_increasing or not index.is_unique:
            return cls(index)
        order = index.argsort()
        if index.dtype.kind in "mM" and (np.diff(order.argsort()) < 0).mean() <= SHUFFLED_SHARE:
            return cls(index)
        log.warning("The steps are not in the order of their index, so they are sorted by it.")
        return cls(index, order)

    def scores(self, scores: Any) -> Tensor:
        """Checked scores (T,), in the steps' order."""
        return self._in_order(as_scores(by_index(scores, self.index, "the scores")))

    def labels(self, labels: Any, scores: Tensor) -> Tensor:
        """Checked labels (T,), in the steps' order and on the device of `scores` (T,)."""
        return self._in_order(as_labels(by_index(labels, self.index, "the labels"), scores))

    def joins(self, joins: Any, steps: int) -> list[int]:
        """The steps at which a new recording starts."""
        found = as_joins(joins, steps)
        require(
            self.order is None or not found,
            "joins cannot be placed among steps that are not in the order of their index. Use sort_index() first.",
        )
        return as_joins(by_index(joins, self.index, "joins"), steps) if found else found

    def _in_order(self, vector: Tensor) -> Tensor:
        # A wrong length is named where the vector meets its labels.
        if self.order is None or len(vector) != len(self.order):
            return vector
        return vector[torch.as_tensor(self.order, device=vector.device)]


def index_of(values: Any) -> Any:
    """The index of a Series or DataFrame, else None. This package does not import pandas."""
    index = getattr(values, "index", None)
    return index if hasattr(index, "get_indexer") else None


def by_index(values: Any, index: Any, what: str) -> Any:
    """`values` in the order of `index`, or as they are where only their position can pair them."""
    own = index_of(values)
    if own is None or index is None or len(own) != len(index) or own.equals(index):
        return values
    if _has_same_steps(own, index):
        return values.iloc[own.get_indexer(index)]
    if _only_counts(own) or _only_counts(index):
        return values
    shared = _shared(own, index)
    problem = "repeats entries, in another order" if shared == len(own) else f"has only {shared:,} of the {len(own):,}"
    require(
        not shared,
        f"{what} cannot be paired with the steps by their index, which {problem}: it starts at {own[0]}, and that of "
        f"the steps at {index[0]}. Give both one index, or pass .to_numpy() to pair them by position.",
    )
    log.warning("The index of %s has nothing in common with that of the steps, so they are paired by position.", what)
    return values


def _only_counts(index: Any) -> bool:
    """Whether `index` is 0, 1, 2, ..., which pandas gives to values that have none."""
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def _has_same_steps(first: Any, second: Any) -> bool:
    return bool(first.is_unique and second.is_unique and len(first) == len(second) == _shared(first, second))


def _shared(first: Any, second: Any) -> int:
    """How many entries of `first` are in `second`."""
    return int((second.unique().get_indexer(first) >= 0).sum()) if first.nlevels == second.nlevels else 0
