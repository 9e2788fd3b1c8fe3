"""A score vector paired with its labels, which any protocol can measure."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from .fetching import Pending, fetch
from .inputs import as_threshold
from .pairing import Pairing
from .protocol import AlarmProtocol, Protocol
from .ranking import Alarms, Levels, Ranking
from .segments import Segments


class ScoredSeries:
    """Checked `scores` (T,) at a `threshold`, or at each protocol's best for None. Sorts once, and only if needed."""

    def __init__(self, scores: Tensor, truth: Segments, threshold: float | None) -> None:
        self.scores = scores
        self.truth = truth
        self.threshold = threshold

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking.of(self.scores, self.truth)

    @cached_property
    def alarms(self) -> Alarms:
        assert self.threshold is not None
        return Alarms.at(self.scores, self.truth, self.threshold)

    def measure(self, protocols: list[Protocol]) -> dict[str, float]:
        return fetch(self.measure_on_device(protocols))

    @torch.inference_mode()
    def measure_on_device(self, protocols: list[Protocol]) -> Pending:
        """The metrics keyed `<protocol>/<quantity>`, to be fetched together."""
        return {f"{each.prefix}/{name}": value for each in protocols for name, value in self._quantities(each).items()}

    def levels_for(self, protocol: Protocol) -> Levels:
        return self.alarms if self.threshold is not None and isinstance(protocol, AlarmProtocol) else self.ranking

    def _quantities(self, protocol: Protocol) -> Mapping[str, Tensor | float]:
        """A protocol that writes the plain method is measured by that."""
        if self.threshold is None or not isinstance(protocol, AlarmProtocol):
            is_plain = type(protocol).measure is not Protocol.measure
            return protocol.measure(self.ranking) if is_plain else protocol.measure_on_device(self.ranking)
        is_plain = type(protocol).measure_alarms is not AlarmProtocol.measure_alarms
        found = protocol.measure_alarms(self.alarms) if is_plain else protocol.measure_alarms_on_device(self.alarms)
        best = protocol.measure_on_device(self.ranking) if protocol.threshold_free else {}
        return {**found, **{name: best[name] for name in protocol.threshold_free}, "threshold": self.threshold}


class ShiftedSeries(ScoredSeries):
    """The scores of `original`, moved round within each recording by `steps`, without sorting again."""

    def __init__(self, original: ScoredSeries, steps: int | Sequence[int]) -> None:
        self.truth = original.truth
        self.threshold = original.threshold
        self._original = original
        self._steps = steps

    @cached_property
    def ranking(self) -> Ranking:
        return self._original.ranking.shifted(self._steps)

    @cached_property
    def alarms(self) -> Alarms:
        return self._original.alarms.shifted(self._steps)


def scored_series(scores: Any, labels: Any, threshold: Any, joins: Sequence[int]) -> ScoredSeries:
    """Check `scores` (T,) and `labels` (T,), in any form that `evaluate` takes, and pair them."""
    pairing = Pairing.of(scores, labels)
    vector = pairing.scores(scores)
    truth = Segments(pairing.labels(labels, vector), pairing.joins(joins, len(vector)))
    return ScoredSeries(vector, truth, as_threshold(threshold))
