"""Read which channels lie behind each anomaly."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import DataError
from ...reading import read_table
from ...reading.names import did_you_mean, listed, matching
from ..recording import Recording
from .files import LabelOptions
from .ranges import Ranges, bound_columns

CHANNEL_NAMES = ("channels", "channel", "causes", "cause", "root_cause", "root_causes", "sensors", "sensor", "features")
# SMD's form: steps from 0 with the end excluded, and channels from 1.
SMD_LINE = re.compile(r"(\d+)-(\d+):(\d+(?:,\d+)*)")


def read_smd_causes(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """Mark (T, D) the channels that lines such as `15849-16368:1,9,10` name."""
    causes = np.zeros(shape, bool)
    for number, line in enumerate(path.read_text(encoding="utf-8-sig", errors="replace").split(), start=1):
        found = SMD_LINE.fullmatch(line)
        channels = [int(each) - 1 for each in found[3].split(",")] if found else [-1]
        if not found or min(channels) < 0 or max(channels) >= shape[1]:
            raise DataError(
                f"{path}, line {number}: {line[:60]!r} is not START-END:CHANNELS with channels from 1 to {shape[1]}. "
                "Correct it, or use the original file."
            )
        causes[int(found[1]) : int(found[2]), channels] = True
    return causes


def read_causes(path: Path, recording: Recording, names: Sequence[str] | None, options: LabelOptions) -> np.ndarray:
    """Mark (T, D) the channels of `recording` that a table of ranges names, or a file in SMD's form.

    A cell holds one of the `names`, or several with `;`, `,` or `|` between them. Without names, they count from 0.
    """
    shape, steps = recording.values.shape, recording.file_order
    if _is_in_smd_form(path):
        return read_smd_causes(path, shape)[steps]
    table = read_table(path, options.dialect)
    # The options may be meant for the file of labels alone.
    bounds = options.bounds if all(key is None or table.lookup(key) for key in options.bounds) else (None, None)
    if not (table.find(*CHANNEL_NAMES) and bound_columns(table, bounds)):
        raise DataError(f"{path} needs the columns start, end and channels. It has: {table.describe(*table.columns)}.")
    known = dict(enumerate(names or map(str, range(shape[1]))))
    causes, cells = np.zeros(shape, bool), table.text(table.find(*CHANNEL_NAMES)[0])
    ranges = Ranges.of(table, recording, options.range_end, bounds)
    steps = steps if ranges.machines is None else recording.steps_by_entity
    for rows, (line, cell) in zip(ranges.rows(steps), cells.items(), strict=True):
        for name in [cell] if matching(known, cell) else _listed_in(cell, known):
            if len(found := matching(known, name)) != 1:
                hint = did_you_mean(name, known.values()) or f"The channels are: {listed(known.values())}."
                raise DataError(f"{path}, row {line}: there is no channel {name!r}. {hint}")
            causes[rows, found[0]] = True
    return causes


def _listed_in(cell: str, known: dict[int, str]) -> list[str]:
    names = [name for part in re.split(r"[;,|]", cell) if (name := part.strip(" []'\""))]
    names = [name.removesuffix(".0") if not matching(known, name) else name for name in names]
    return [word for name in names for word in ([name] if not _are_names(name.split(), known) else name.split())]


def _are_names(words: list[str], known: dict[int, str]) -> bool:
    return not matching(known, " ".join(words)) and all(matching(known, word) for word in words)


def _is_in_smd_form(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return bool(SMD_LINE.fullmatch(file.readline(1000).strip()))
    except OSError:
        return False
