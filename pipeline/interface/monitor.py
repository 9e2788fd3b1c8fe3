"""Score rows as they arrive, from Python."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data import DataError
from ...evaluation import ThresholdRule
from ..detection.building import model_errors
from ..detection.checkpoint import Checkpoint
from ..streaming.building import Machines
from ..streaming.state_file import StateFile
from ..streaming.stream import Answer, Stream
from ..streaming.trained import TrainedSource
from .isolation import in_turn, isolated
from .known_frames import KnownFrame, OrderedRows
from .rows import Rows, frame_dialect, is_list_of_recordings


class Monitor:
    """Goes on scoring where the last rows ended. `FittedDetector.monitor` makes one.

    It holds the streams that `tsadlab-stream ckpt=` runs, one for each machine of a fleet, so either continues from
    the other's state file. Its memory does not grow with the rows.
    """

    def __init__(
        self, checkpoint: Checkpoint, rule: ThresholdRule, read: Callable[[Any], Rows], refit: int | None
    ) -> None:
        self._checkpoint, self._rule, self._read, self._refit = checkpoint, rule, read, refit
        self._source = TrainedSource(checkpoint)
        self._machines = Machines(self._new_stream)
        self._new_stream(None, self._source.features)  # So that a bad setting fails before the first row.
        # What the command knows of its input, which a state file hands on.
        self._reader: dict[str, Any] = {"row": 0}
        self._known: KnownFrame | None = None

    def update(self, rows: Any) -> pd.DataFrame:
        """The `score`, `alarm`, `warm_up`, `channels` and `stale` of the next `rows`, in any form that `score` takes.

        One row may also be a mapping, a Series of named readings or an array (columns,). The result has pandas' index,
        or else counts the rows since the start. `channels` names those behind an alarm, and is empty elsewhere.
        With `refit`, the column `refitted` marks the last row of each detector.

        With times, a row that comes again gets its first score and alarm, so pieces may overlap. A late row scores NaN,
        and a jump in time starts a recording. With `data.downsample`, only a row that completes a block has a result.
        """
        rows, first = self._as_table(rows), self._reader["row"]
        index = rows.index if isinstance(rows, pd.DataFrame | pd.Series) else pd.RangeIndex(first, first + len(rows))
        answers: list[Answer | None] = []
        if len(rows):
            values, times, machines, steps = self._in_time_order(rows)
            if reason := self._source.why_refused(values):
                raise DataError(f"{reason}.")
            in_order = self._answers(values, times, machines)
            answers = [in_order[step] for step in steps]
            self._reader["row"] += len(rows)
        if None in answers:
            index = index[[answer is not None for answer in answers]]
        given = list(filter(None, answers))
        columns = {
            "score": np.array([answer.score for answer in given], np.float32),
            "alarm": np.array([answer.alarm for answer in given], bool),
            "warm_up": np.array([answer.warm_up for answer in given], bool),
            "channels": np.array([", ".join(answer.channels) for answer in given], object),
            "stale": np.array([answer.stale for answer in given], bool),
        }
        if self._refit is not None:
            columns["refitted"] = np.array([answer.refitted for answer in given], bool)
        return pd.DataFrame(columns, index, copy=False)

    def save(self, path: str | Path) -> None:
        """Write the state, whole or not at all, for `detector.monitor(path)` or `tsadlab-stream state=`."""
        machines = self._machines
        if not machines.streams:
            (machines := Machines(self._new_stream)).stream(None, self._source.features)
        with in_turn():
            machines.state_file(Path(path).expanduser(), self._reader).write()

    def restore(self, path: str | Path) -> None:
        """Continue from a state of the same detector and rule. After an error, the monitor is as it was."""
        saved, machines = StateFile.read(Path(path).expanduser()), Machines(self._new_stream)
        machines.restore(saved)
        self._reader = {"row": 0} | saved.reader
        # Before its first row, a monitor cannot know whether it will get a fleet's.
        self._machines = machines if self._reader["row"] or "row" not in saved.reader else Machines(self._new_stream)

    def _new_stream(self, machine: str | None, features: int) -> Stream:
        return Stream._of_trained(self._source.another(), None, self._rule, self._refit, machine)

    def _answers(self, values: np.ndarray, times: np.ndarray | None, names: np.ndarray | None) -> list[Answer | None]:
        """Each machine's rows (T, channels as read) follow one another, where they have `names` (T,)."""
        starts = [0] if names is None else [0, *np.flatnonzero(names[1:] != names[:-1]) + 1]
        answers = []
        # Fitting seeds the global random numbers.
        guard = in_turn if self._refit is None else isolated
        with guard(), model_errors():
            for own in map(slice, starts, [*starts[1:], None]):
                stream = self._machines.stream(None if names is None else str(names[own][0]), self._source.features)
                answers += stream._answer_all(values[own], None if times is None else times[own])
        return answers

    def _as_table(self, rows: Any) -> Any:
        if isinstance(rows, Mapping):
            return pd.DataFrame([rows], [self._reader["row"]])
        names, width = self._checkpoint.channels.kept_names, self._source.features
        if isinstance(rows, pd.Series) and names and all(name in rows.index for name in names):
            return pd.DataFrame([rows], [self._reader["row"] if rows.name is None else rows.name]).infer_objects()
        if is_list_of_recordings(rows) and np.ndim(rows[0]) > 1:
            raise DataError("a monitor follows one recording, so give it one piece at a time, and not a list.")
        if isinstance(rows, list | tuple) or np.isscalar(rows):
            rows = np.atleast_1d(np.array(rows, object))
        if width > 1 and getattr(rows, "shape", None) == (width,):
            return rows.to_frame().T if isinstance(rows, pd.Series) else rows[None]
        return rows

    def _in_time_order(self, rows: Any) -> OrderedRows:
        is_frame, channels = isinstance(rows, pd.DataFrame), self._checkpoint.channels
        if is_frame and self._known and (ordered := self._known.read(rows)):
            return ordered
        given = self._read(rows)
        if is_frame and channels.names:
            self._known = KnownFrame.of(
                rows, given.parts[0].recording, channels, frame_dialect(self._checkpoint.data_options)
            )
        return OrderedRows(given.as_read(channels), given.times, given.machines, given.parts[0].steps)
