"""How scores are evaluated: the `protocols`, `threshold`, `chance`, `verdict` and `report` nodes."""

import logging
from dataclasses import dataclass, field, is_dataclass, replace
from inspect import getmembers, isclass
from typing import Self

import torch

from ... import evaluation
from ...evaluation import Chance, RangeAUC, ThresholdRule, UCRAccuracy
from ...evaluation.alarms.incidents import GAP, gap_of
from ...evaluation.alarms.rule import as_rule
from ...evaluation.core.inputs import WITHOUT_FLOAT64
from ...evaluation.core.protocol import Protocol
from ...evaluation.protocols.sets import SETS, checked_protocols
from ...evaluation.verdict import lead_measure
from ...evaluation.verdict.resampling.resampler import DRAWS
from ...evaluation.verdict.shifts import SHIFTS
from ..errors import RunError
from ..records import Config
from .devices import cuda_is_usable
from .protocols import build_protocols
from .reading import build_target, flag, from_node, optional_whole_number, whole_number

log = logging.getLogger(__name__)

# The rules that `tsadlab.evaluation` exports. A stored config may name only these.
OWN_RULES: dict[str, type] = {
    f"tsadlab.evaluation.{name}": kind
    for name, kind in getmembers(evaluation, isclass)
    if is_dataclass(kind) and ThresholdRule in kind.mro()
}
# The default baselines that look at the data. A verdict says which of them it had to do without.
DATA_BASELINES = ("input_norm", "untrained_lstm_ae", "standard_norm", "pca_error", "ridge_forecaster")


@dataclass(frozen=True)
class VerdictSettings:
    """conf/judging.yaml explains each."""

    measure: str | None = None
    draws: int = DRAWS
    shifts: int = SHIFTS
    seed: int = 0

    def __post_init__(self) -> None:
        for key in ("draws", "shifts", "seed"):
            whole_number(f"verdict.{key}", getattr(self, key), 0)

    @classmethod
    def from_config(cls, node: Config | None) -> Self:
        return from_node(cls, "verdict", {key: value for key, value in (node or {}).items() if value is not None})


@dataclass(frozen=True)
class EvaluationSettings:
    """`follow_period` are those of the `protocols` whose window is the period of each model's data."""

    protocols: list[Protocol]
    threshold_rule: ThresholdRule
    chance: Chance | None
    follow_period: list[Protocol]
    report: bool
    verdict: VerdictSettings = field(default_factory=VerdictSettings)
    device: str | None = None
    incident_gap: int | None = None

    def __post_init__(self) -> None:
        # Both refuse an unknown name, which is better done before any training.
        lead_measure(self.protocols, self.verdict.measure)
        if self.chance:
            self.chance.among(self.protocols)
        if optional_whole_number("incident_gap", self.incident_gap, 1) not in (None, self.gap):
            log.warning("The threshold rule's own gap of %d steps holds, and not incident_gap.", self.gap)

    @property
    def gap(self) -> int:
        """The most steps between two alarms of one incident."""
        return gap_of(self.threshold_rule, self.incident_gap or GAP)

    @classmethod
    def from_config(cls, config: Config) -> Self:
        built = {key: build_protocols(key, node) for key, node in config["protocols"].items()}
        return cls(
            checked_protocols([protocol for each in built.values() for protocol in each]),
            as_rule(build_target("threshold", config["threshold"])),
            build_target("chance", config["chance"]) if config["chance"]["shifts"] != 0 else None,
            [x for key, node in config["protocols"].items() if node.get("window") == "auto" for x in built[key]],
            flag("report", config.get("report", True)),
            VerdictSettings.from_config(config.get("verdict")),
            config.get("evaluation_device"),
            config.get("incident_gap"),
        )

    def for_dataset(self, name: str) -> Self:
        """The UCR archive's own measure joins the default protocols."""
        is_default = list(map(type, self.protocols)) == list(map(type, SETS["default"]))
        return replace(self, protocols=[*self.protocols, UCRAccuracy()]) if name == "ucr" and is_default else self

    def device_after(self, scored_on: torch.device) -> torch.device:
        """The device that evaluates scores which were made on `scored_on`."""
        chosen = scored_on if self.device is None else choose_device(self.device, "evaluation_device")
        return torch.device("cpu") if chosen.type in WITHOUT_FLOAT64 else chosen

    def for_period(self, period: int) -> list[Protocol]:
        """The protocols for data of this period."""
        return [
            replace(protocol, window=period)
            if isinstance(protocol, RangeAUC) and protocol in self.follow_period
            else protocol
            for protocol in self.protocols
        ]


def stored_threshold_rule(node: Config) -> ThresholdRule | None:
    """The rule in a stored config; None for a user's own, since what is stored must never name code to call."""
    arguments = dict(node)
    kind = OWN_RULES.get(arguments.pop("_target_", None))
    return None if kind is None else from_node(kind, "threshold", arguments)


def choose_device(name: str, key: str = "device") -> torch.device:
    """The device of that name; for `auto`, the first CUDA device if there is one."""
    try:
        device = torch.device(("cuda" if cuda_is_usable() else "cpu") if name == "auto" else name)
        torch.empty(0, device=device)
    except (RuntimeError, AssertionError, TypeError):
        raise RunError(f"the device {name!r} is not available here. Set {key}=cpu.") from None
    return device
