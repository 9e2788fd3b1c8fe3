"""How scores are to be evaluated, from the config."""

from dataclasses import dataclass, replace
from typing import Any, Self

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from ..evaluation import Chance, RangeAUC
from ..evaluation.protocol import Protocol
from ..evaluation.sets import checked_protocols
from ..evaluation.thresholds import ThresholdRule
from .config import Config
from .errors import RunError


@dataclass(frozen=True)
class Judging:
    """Built first, so that a bad setting fails before any training. `follow_period` have `window: auto`."""

    protocols: list[Protocol]
    threshold_rule: ThresholdRule
    chance: Chance | None
    follow_period: list[Protocol]
    report: bool

    @classmethod
    def from_config(cls, config: Config) -> Self:
        protocols, follow_period = [], []
        for key, node in config["protocols"].items():
            if not isinstance(node, dict) or "_target_" not in node:
                raise RunError(f"protocols.{key} is no protocol. Choose some with, for example, 'protocols=[pa,padf]'.")
            settings = {name: value for name, value in node.items() if (name, value) != ("window", "auto")}
            protocols.append(_build(f"protocols.{key}", settings))
            if settings != node:
                follow_period.append(protocols[-1])
        chance = _build("chance", config["chance"]) if config["chance"]["shifts"] != 0 else None
        if not isinstance(report := config.get("report", True), bool):
            raise RunError(f"report must be true or false, not {report!r}.")
        rule = _build("threshold", config["threshold"])
        judging = cls(checked_protocols(protocols), rule, chance, follow_period, report)
        judging.with_chance_level(judging.protocols)
        return judging

    def for_period(self, period: int) -> list[Protocol]:
        """The protocols for data of this period."""
        return [
            replace(protocol, window=period)
            if isinstance(protocol, RangeAUC) and protocol in self.follow_period
            else protocol
            for protocol in self.protocols
        ]

    def with_chance_level(self, protocols: list[Protocol]) -> list[Protocol]:
        return self.chance.among(protocols) if self.chance else []


def _build(key: str, node: Any) -> Any:
    try:
        return instantiate(node, _convert_="all")
    except InstantiationException as error:
        raise RunError(f"{key}: {error.__cause__ or error}") from None
