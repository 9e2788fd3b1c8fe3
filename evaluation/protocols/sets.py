"""The sets of protocols "default" and "all", and the check of a caller's list."""

from collections.abc import Iterable
from typing import Literal

from ..core.inputs import EvaluationError, require
from ..core.protocol import Protocol
from .affiliation import Affiliation
from .auc import AUC
from .balanced_pa import BalancedPA
from .corrected_event import CorrectedEventF
from .delay import Delay
from .etapr import ETaPR
from .event_f1 import EventF1
from .nab import NAB
from .normalised_affiliation import NormalisedAffiliation
from .pa import PA
from .padf import PAdf
from .padf_area import PAdfArea, PAdfVolume
from .pak import PAK
from .pak_area import PAKArea
from .pate import PATE
from .pointwise import PointWise
from .range_based import PRESETS, RangeBased
from .tapr import TaPR
from .timesead import TimeSeAD
from .ucr_accuracy import UCRAccuracy
from .vus import VUS, RangeAUC

Protocols = Iterable[Protocol] | Protocol | Literal["default", "all"] | None

SETS: dict[str, tuple[Protocol, ...]] = {
    "default": (PointWise(), PA(), PAK(), PAKArea(), PAdf(), AUC(), VUS()),
    "all": (
        *(PointWise(), PA(), PAK(), PAKArea(), PAdf(), RangeBased(), *map(RangeBased.preset, PRESETS)),
        *(TaPR(), ETaPR(), Affiliation(), EventF1(), NAB(), NAB("reward_low_fp"), NAB("reward_low_fn"), Delay()),
        *(AUC(), RangeAUC(), VUS(), PAdfArea(), PAdfVolume()),
        *(PATE(), TimeSeAD(), UCRAccuracy(), CorrectedEventF(), BalancedPA(), NormalisedAffiliation()),
    ),
}


def checked_protocols(protocols: Protocols) -> list[Protocol]:
    """The protocols to run, each once and each with keys of its own."""
    if protocols is None or (isinstance(protocols, str) and protocols in SETS):
        return list(SETS[protocols or "default"])
    by_prefix: dict[str, Protocol] = {}
    for protocol in protocols if isinstance(protocols, Iterable) and not isinstance(protocols, str) else [protocols]:
        if not isinstance(protocol, Protocol):
            raise EvaluationError(f"{protocol!r} is not a protocol. Pass objects such as [PA(), PAdf()], or 'all'.")
        other = by_prefix.setdefault(protocol.prefix, protocol)
        require(
            other == protocol,
            f"{other} and {protocol} would both report as '{protocol.prefix}'. Give one of them another `name`.",
        )
    return list(by_prefix.values())
