"""The `logger` node."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from ..errors import RunError
from ..records import Config

# W&B's other words for its modes, which can arrive through WANDB_MODE.
SAME_MODE = {"dryrun": "offline", "run": "online"}


@dataclass(frozen=True)
class TrackingSettings:
    """W&B's `mode` and the other `arguments` of `wandb.init`; and by name, the nodes of Lightning `loggers`."""

    mode: str
    arguments: Mapping[str, object]
    loggers: Mapping[str, Config] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.mode not in ("online", "offline", "disabled"):
            raise RunError(f"logger.mode must be online, offline or disabled, not {self.mode!r}.")

    @classmethod
    def from_config(cls, logger: Config) -> Self:
        if "_target_" in logger:
            raise RunError("give a Lightning logger a name of its own, as in +logger.mine._target_=CLASS.")
        loggers = {name: node for name, node in logger.items() if isinstance(node, dict) and "_target_" in node}
        arguments = {name: value for name, value in logger.items() if name not in loggers}
        mode = arguments.pop("mode", "disabled")
        return cls(SAME_MODE.get(mode, mode), arguments, loggers)

    @property
    def is_on(self) -> bool:
        return self.mode != "disabled" or bool(self.loggers)
