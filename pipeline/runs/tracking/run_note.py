"""Which W&B run the job in a folder has logged to, so that the same command finds it again."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from ...errors import RunError
from ...files import write_whole

NOTE = Path("wandb", "tsadlab.json")


@dataclass(frozen=True)
class RunNote:
    """The run's `id`, and whether it `is_online` and `has_artifact`.

    `key` stands for the settings of the job and for its server and project. With another key, it is another run.
    """

    key: str
    id: str
    is_online: bool
    has_artifact: bool = False

    @classmethod
    def read(cls, folder: Path, key: str) -> Self | None:
        try:
            note = cls(**json.loads((folder / NOTE).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None
        return note if note.key == key else None

    def write(self, folder: Path) -> None:
        # A folder that cannot be written is reported by the run's own files.
        with suppress(RunError):
            write_whole(folder / NOTE, json.dumps(asdict(self)).encode())


def forget_run(folder: Path) -> None:
    """What is done in `folder` from now on goes to a new W&B run."""
    with suppress(OSError):
        (folder / NOTE).unlink()
