"""Read rows, answer each, and keep the state file."""

import json
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from filelock import FileLock, Timeout

from ...data import DataError
from ...data.reading.names import folded, listed
from ...data.reading.time_cells import Time, read_formatted_time, read_time
from ..errors import RunError
from .building import Builder, Machines
from .reading.lines import read_lines
from .reading.options import RowError
from .reading.rows import RowReader
from .state_file import StateFile, damaged
from .stopping import Stopped
from .stream import Stream

log = logging.getLogger(__name__)

_JSON = json.JSONEncoder(allow_nan=False)


def serve_rows(builder: Builder, chunks: Iterable[bytes], write: Callable[[bytes], None]) -> None:
    """Answer each row in `chunks` with one JSON line."""
    path = builder.settings.state
    with _locked(path) if path else nullcontext():
        _Service(builder, path).run(chunks, write)


class _Service:
    """Counts the rows, answers them, and keeps the state file at `path`, if there is one."""

    def __init__(self, builder: Builder, path: Path | None) -> None:
        self.builder, self.path = builder, path
        self.save_every = builder.settings.save_every
        self.reader = RowReader(builder.input, builder.wanted)
        self._spellings: dict[str, str] = {}
        self.machines = Machines(self._new_stream)
        self.row = self.readable = self.malformed = 0
        self.warm_up = True
        self.seeds: list[object] | None = builder.seeds()
        if path and path.exists():
            self._restore(StateFile.read(path))
        self.saved_row, self.saved_at = self.row, time.monotonic()
        self.saved_time_titles = self.reader.time_titles()

    def run(self, chunks: Iterable[bytes], write: Callable[[bytes], None]) -> None:
        try:
            for line in read_lines(chunks, self.reader.options.encoding):
                if answer := self._answer(line):
                    write(f"{_JSON.encode(answer)}\n".encode())
                    if self.path and time.monotonic() - self.saved_at >= self.save_every:
                        self._save_on_the_way()
        except (Stopped, DataError, RunError):
            # These come between two rows. After any other, the state may be half changed.
            self._save()
            raise
        self._save()
        self._sum_up()

    def _answer(self, line: str) -> dict[str, object] | None:
        try:
            if (row := self.reader.read(line)) is None:
                return None
            stream = self.machines.stream(entity := self.reader.entity, len(row.values))
            if not self.readable and self._has_another_clock():
                for each in self.machines.streams.values():
                    each._forget_times()
            answered = stream._answer(row.values, self._clear_time(row.time)) if row.values else stream._hold()
        except RowError as error:
            self.row, self.malformed = self.row + 1, self.malformed + 1
            message = f"line {self.reader.lines}: {error}."
            log.warning("Not scored: %s", message)
            return {"row": self.row} | self._no_score(message)
        verdict, is_repeated = answered
        self.row, self.readable, self.warm_up = self.row + 1, self.readable + 1, stream._last.warm_up
        answer: dict[str, object] = {"row": self.row} if row.time is None else {"row": self.row, "time": row.time}
        if entity is not None:
            answer["entity"] = entity
        if verdict is None:
            answer.update(self._no_score(f"line {self.reader.lines}: later rows came before it."), late=True)
        else:
            answer.update(score=verdict.score, alarm=verdict.alarm, warm_up=verdict.warm_up)
            if verdict.calibrated is not None:
                answer["calibrated"] = verdict.calibrated
            if stream.channels:
                answer["channels"] = stream.channels
            if stream.shares is not None:
                answer["shares"] = stream.shares
            if stream.stale:
                answer["stale"] = stream.stale._asdict()
            if stream._has_refitted:
                answer["refitted"] = True
            if verdict.held:
                answer["held"] = True
        if is_repeated:
            answer["repeated"] = True
        return answer

    def _new_stream(self, machine: str | None, features: int) -> Stream:
        if not self.machines.streams:
            self.builder.warn_if_univariate(features)
        if machine and (first := self._spellings.setdefault(folded(machine), machine)) != machine:
            log.warning("%r and %r differ only in spelling, and each has a state of its own.", first, machine)
        stream, options = self.builder.build(features, machine), self.builder.input
        stream._arrivals.skips_repeated, stream._arrivals.skips_late = (
            options.repeated == "skip",
            options.late == "skip",
        )
        return stream

    def _clear_time(self, written: str | None) -> Time | None:
        day_first, form = self.reader.options.day_first, self.reader.options.time_format
        if written and form and (time := read_formatted_time(written, form)):
            return time
        return written if written is None or day_first is None else read_time(written, day_first)

    def _has_another_clock(self) -> bool:
        is_stated = self.reader.options.time_column is not None
        return is_stated and self.saved_time_titles not in ([], self.reader.time_titles())

    def _no_score(self, error: str) -> dict[str, object]:
        return {"score": None, "alarm": False, "warm_up": self.warm_up, "error": error}

    def _restore(self, saved: StateFile) -> None:
        self.machines.restore(saved)
        stream = next(iter(self.machines.streams.values()))
        # The state holds the random numbers that were drawn. An early one does not say from which seed.
        given, self.seeds = self.seeds, saved.reader.get("seeds")
        if self.builder.settings.chose_seed and self.seeds not in (None, given):
            raise saved.mismatch(f"its seed is {listed(self.seeds or ())}, not {listed(given or ())}.")
        self.warm_up = stream._last.warm_up
        try:
            self.row = int(saved.reader.get("row", 0))
            self.reader.recall(saved.reader.get("input", {}), stream.features)
        except DataError:
            raise
        except (KeyError, TypeError, ValueError):
            raise damaged(saved.path) from None
        log.info("Continuing from %s, after row %d.", saved.path, self.row)

    def _save(self) -> None:
        self.saved_at = time.monotonic()
        if self.path and self.machines.streams and self.row != self.saved_row:
            known = {"row": self.row, "input": self.reader.memory(), "seeds": self.seeds}
            self.machines.state_file(self.path, known).write()
            self.saved_row = self.row

    def _save_on_the_way(self) -> None:
        try:
            self._save()
        except RunError as error:
            log.warning("The stream goes on, but %s", error)

    def _sum_up(self) -> None:
        if not self.readable and (self.malformed or len(self.reader.above) > 1):
            raise RunError("no row of the input could be scored. Give CSV or JSON Lines with numbers; see --help.")
        if self.malformed:
            log.warning("%d of %d rows were malformed, and not scored.", self.malformed, self.malformed + self.readable)
        if counts := sum((each._arrivals.counts for each in self.machines.streams.values()), Counter[str]()):
            kinds = ", ".join(f"{count} {kind}" for kind, count in counts.items())
            log.warning("Of %d rows: %s.", self.malformed + self.readable, kinds)
        if not self.readable:
            log.warning("The input had no rows.")
        elif self.warm_up:
            log.warning("The input ended during the warm-up.")


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Two streams would overwrite each other's state. The lock also shows at once that the folder is writable."""
    if path.is_dir():
        raise RunError(f"state must name a file, and {path} is a folder. Give, for example, {path / 'state.npz'}.")
    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise RunError(f"another stream is using {path}. Stop it, or name another state file.") from None
    except OSError as error:
        raise RunError(f"cannot write beside {path}: {error.strerror}. Put the state in another folder.") from None
    try:
        yield
    finally:
        lock.release()
