"""The lowest and the highest value of each metric, which its intervals must not pass."""

import math
from typing import NamedTuple

from ..core.protocol import FScoreProtocol, Protocol
from ..protocols.auc import AUC
from ..protocols.delay import Delay
from ..protocols.nab import NAB
from ..protocols.normalised_affiliation import NormalisedAffiliation
from ..protocols.padf_area import PAdfArea, PAdfVolume
from ..protocols.pak_area import PAKArea
from ..protocols.ucr_accuracy import UCRAccuracy
from ..protocols.vus import RangeAUC


class Bounds(NamedTuple):
    low: float = -math.inf
    high: float = math.inf

    @property
    def of_difference(self) -> "Bounds":
        return Bounds(self.low - self.high, self.high - self.low)

    def cut(self, value: float, low: float, high: float) -> tuple[float, float]:
        """The interval from `low` to `high`, within these bounds. It always holds its `value`."""
        return min(max(low, self.low), value), max(min(high, self.high), value)


UNBOUNDED, SHARE = Bounds(), Bounds(0.0, 1.0)
OF_SHARES = (FScoreProtocol, AUC, RangeAUC, PAKArea, PAdfArea, PAdfVolume, UCRAccuracy)


def bounds_of(protocol: Protocol, key: str, segments: float = math.inf) -> Bounds:
    """Those of the metric `key` on labels with so many `segments`. A user's own kind of protocol has none."""
    if isinstance(protocol, Delay):
        highest = {"missed": float(segments), "false_alarms_per_1000": 1000.0}
        return Bounds(0.0, highest.get(key.rpartition("/")[2], math.inf))
    if isinstance(protocol, NAB):
        return Bounds(high=100.0)
    if isinstance(protocol, NormalisedAffiliation):
        # Precision is rescaled to 0 at `chance`. Up to one half, that takes it no lower than -1.
        return Bounds(-math.inf if protocol.chance > 0.5 else -1.0, 1.0)
    return SHARE if isinstance(protocol, OF_SHARES) else UNBOUNDED
