"""One score vector against its labels, ready for any protocol."""

from functools import cached_property

import torch
from torch import Tensor

from .protocol import AlarmProtocol, Protocol
from .ranking import Alarms, Ranking
from .truth import Truth


class Trial:
    """Checked `scores` (T,) at a `threshold`, or at each protocol's best for None. Sorts once, and only if needed."""

    def __init__(self, scores: Tensor, truth: Truth, threshold: float | None) -> None:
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

    @torch.inference_mode()
    def measure(self, protocols: list[Protocol]) -> dict[str, float]:
        results: dict[str, float] = {}
        for protocol in protocols:
            if self.threshold is not None and isinstance(protocol, AlarmProtocol):
                quantities = protocol.measure_alarms(self.alarms) | {"threshold": self.threshold}
            else:
                quantities = protocol.measure(self.ranking)
            results |= {f"{protocol.prefix}/{quantity}": value for quantity, value in quantities.items()}
        return results


class ShiftedTrial(Trial):
    """The scores of `original`, moved `steps` round the circle against the labels, without sorting again."""

    def __init__(self, original: Trial, steps: int) -> None:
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
