"""Let the jobs of a sweep tell each other that W&B's server does not answer."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

MARK = ".wandb_outage"
# Hydra writes this each time that the sweep's command is given.
LAUNCH_FILE = "multirun.yaml"


@dataclass(frozen=True)
class Outage:
    """A mark in the folder `sweep`, which holds until the command is given again. A lone run has none."""

    sweep: Path | None

    @property
    def is_known(self) -> bool:
        if self.sweep is None:
            return False
        try:
            return (self.sweep / MARK).stat().st_mtime >= (self.sweep / LAUNCH_FILE).stat().st_mtime
        except OSError:
            return False

    def note(self) -> None:
        if self.sweep is not None:
            with suppress(OSError):
                (self.sweep / MARK).touch()
