"""The `logger` node."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from ..errors import RunError
from ..records import Config


@dataclass(frozen=True)
class TrackingSettings:
    """W&B's `mode`, and the other `arguments` of `wandb.init`."""

    mode: str
    arguments: Mapping[str, object]

    def __post_init__(self) -> None:
        if self.mode not in ("online", "offline", "disabled"):
            raise RunError(f"logger.mode must be online, offline or disabled, not {self.mode!r}.")

    @classmethod
    def from_config(cls, logger: Config) -> Self:
        arguments = dict(logger)
        return cls(arguments.pop("mode"), arguments)
