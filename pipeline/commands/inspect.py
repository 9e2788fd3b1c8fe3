"""The inspect command."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...data import DataError
from ...data.own.frames import as_frame, frame_table, read_frame
from ...data.own.inspection import Inspection, inspect_recording, inspect_refused
from ...data.own.paths import find_files, short_names
from ...data.own.recording import Recording
from ...data.own.several_files import read_alike
from ...data.reading import Dialect, read_table
from ...data.reading.layout import decode
from ...data.reading.names import did_you_mean
from ...data.reading.roles import ROLE_OPTIONS, Roles
from ..errors import RunError

OPTIONS = (*ROLE_OPTIONS, "each_file", *(field.name for field in fields(Dialect) if field.name != "ids"))
SHOWN_LINES = 12


def inspect_table(data: Any, options: Mapping[str, Any]) -> Inspection:
    """How the frame or the files `data` are read with `options`."""
    if unknown := [key for key in options if key not in OPTIONS]:
        hint = did_you_mean(unknown[0], OPTIONS)
        raise RunError(f"{unknown[0]} is no option for how a table is read. {hint}Those are: {', '.join(OPTIONS)}.")
    roles, dialect = Roles.among(options), Dialect.of(options)
    frame = data.to_frame() if isinstance(data, pd.Series) else as_frame(data, "the frame")
    if frame is not None:
        try:
            return inspect_recording("the frame", read_frame(frame, "the frame", roles, dialect, reads_labels=True))
        except DataError as error:
            return inspect_refused(frame_table(frame, "the frame", dialect), roles, error)
    if not all(isinstance(each, str | Path) for each in (data if isinstance(data, list | tuple) and data else [data])):
        raise RunError(f"inspect takes a file, a folder or a frame, and not {type(data).__name__}.")
    paths = find_files(data, None)
    try:
        with _kept_warnings() as warnings:
            (read,) = read_alike([(paths, roles)], dialect, options.get("each_file"))
            whole = Recording.end_to_end(list(read.values()), short_names(list(read)))
    except DataError as error:
        named = next((path for path in paths if str(path) in str(error)), paths[0])
        return inspect_refused(read_table(named, dialect), roles, error)
    source = next(iter(read)) if len(read) == 1 else f"{paths[0]} and {len(paths) - 1} more files"
    notes = tuple(warning.removeprefix(f"{source}: ") for warning in warnings)
    return inspect_recording(source, replace(whole, notes=(), reading=replace(whole.reading, doubt=None)), notes)


def run(arguments: Sequence[str]) -> int:
    """Print the inspection for the command's `arguments`, which are files and options, and return the exit code."""
    files = [each for each in arguments if "=" not in each or Path(each).exists()]
    try:
        options = _options([each for each in arguments if each not in files])
        if not files:
            raise RunError("name a file, as in: tsadlab-inspect readings.csv")
        found = inspect_table(files, options)
    except (DataError, RunError) as error:
        raise SystemExit(f"Error: {error}{_first_lines(files) if isinstance(error, DataError) else ''}") from None
    print(f"{found}{_first_lines(files) if found.problem else ''}")
    return int(found.problem is not None)


def _options(typed: Sequence[str]) -> dict[str, Any]:
    """By Hydra's grammar, so that they can be copied to train.py as they are."""
    if not typed:
        return {}
    from hydra.core.override_parser.overrides_parser import OverridesParser  # Here, for the time that it takes.
    from hydra.errors import HydraException

    from ..settings.overrides import quoted

    options = {}
    for each in typed:
        try:
            (override,) = OverridesParser.create().parse_overrides([quoted(each)])
        except HydraException:
            raise RunError(
                f"cannot read {each}. Put its value in quotes, as in \"data.time_format='%d %b %Y'\"."
            ) from None
        if override.is_sweep_override():
            raise RunError(f"{each} has several values. Write a list as [a,b], and a comma in quotes.")
        options[override.key_or_group.removeprefix("data.")] = override.value()
    return options


def _first_lines(files: Sequence[str]) -> str:
    """The top of a text file with its rows' numbers, from which to set `header_row` and the like."""
    with suppress(OSError, IndexError), Path(files[0]).open("rb") as stream:
        lines = decode(stream.read(2**16)).splitlines()[:SHOWN_LINES]
        if lines and all(line.expandtabs().isprintable() for line in lines):
            return "\n\nIts first rows:\n" + "\n".join(f"{at:4}  {x[:110]}" for at, x in enumerate(lines, start=1))
    return ""


@contextmanager
def _kept_warnings() -> Iterator[list[str]]:
    """Yield the list that takes the readers' warnings, in place of the log."""
    kept: list[str] = []

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            kept.append(record.getMessage())

    log, keeper = logging.getLogger("tsadlab.data"), Keeper(logging.WARNING)
    level, propagates = log.level, log.propagate
    log.addHandler(keeper)
    log.setLevel(logging.WARNING)
    log.propagate = False
    try:
        yield kept
    finally:
        log.removeHandler(keeper)
        log.setLevel(level)
        log.propagate = propagates
