"""A stream's state as one `.npz` file: arrays of numbers and a JSON record, and no pickle."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...models.online.toolkit.state import State
from ..errors import RunError
from ..files import whole_file
from ..records import Config
from ..settings.config import is_within
from ..settings.config.identity import differing, normalised

FORMAT = 1
_RECORD = "tsadlab_stream"


@dataclass(frozen=True, eq=False)
class StateFile:
    """`settings` are what the `arrays` belong to, and `reader` is what the command knows of its input."""

    path: Path
    features: int
    settings: Config
    reader: dict[str, Any]
    arrays: State

    def write(self) -> None:
        record = {"format": FORMAT, "features": self.features, "settings": self.settings, "reader": self.reader}
        arrays: dict[str, Any] = self.arrays | {_RECORD: np.frombuffer(_to_json(record).encode(), np.uint8)}
        with whole_file(self.path) as file:
            np.savez(file, **arrays)

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            file = path.open("rb")
        except OSError as error:
            raise RunError(f"cannot read the state {path}: {error.strerror}.") from None
        try:
            # The archive's checksums are verified as each array is read.
            with file, np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            record = json.loads(arrays.pop(_RECORD).tobytes())
            if record["format"] <= FORMAT:
                return cls(path, int(record["features"]), dict(record["settings"]), dict(record["reader"]), arrays)
        except Exception:  # What NumPy raises depends on the bytes that it meets.
            raise damaged(path) from None
        raise RunError(f"{path} has format {record['format']}, and this tsadlab reads up to {FORMAT}. Upgrade tsadlab.")

    def require_settings(self, settings: Config) -> None:
        """A setting that a later release adds is not in the file, and so never differs."""
        stored, present = normalised(self.settings), normalised(settings)
        for key in differing(stored, present):
            if key in stored:
                raise self.mismatch(f"its {key} is {stored[key]}, not {present.get(key)}.")
            if group := next((name for name in stored if is_within(key, name)), None):
                raise self.mismatch(f"its {group} is {stored[group]}, and here {key} is {present[key]}.")

    def mismatch(self, cause: str) -> RunError:
        return RunError(
            f"the state {self.path} was saved with other settings: {cause} Use those, or name another state file."
        )


def damaged(path: Path) -> RunError:
    return RunError(
        f"{path} is cut short, damaged or not a stream's state. Restore a copy, or delete it to start anew."
    )


def _to_json(content: object) -> str:
    return json.dumps(content, default=lambda value: value.tolist())
