"""Keep the console and log files useful: each warning once, and long work with an estimate."""

import logging
import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

log = logging.getLogger(__name__)

Item = TypeVar("Item")
# In a log file, the first line of progress comes after the first of these, and the others the second apart.
FIRST_SECONDS, LATER_SECONDS = 5, 30
# A fit that will take longer is announced.
LONG_SECONDS = 600


class OnceEach(logging.Filter):
    """Lets a warning through only the first time."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING:
            return True
        is_new = record.getMessage() not in self._seen
        self._seen.add(record.getMessage())
        return is_new


def quiet_libraries() -> None:
    """Hydra's handler prints every library's remarks. Keep their warnings, and what Hydra and the user's code say."""
    for handler in logging.getLogger().handlers:
        handler.addFilter(_is_worth_showing)


def _is_worth_showing(record: logging.LogRecord) -> bool:
    is_library = any(folder in record.pathname for folder in ("site-packages", "dist-packages"))
    return record.levelno >= logging.WARNING or record.name.startswith("hydra") or not is_library


def show(text: str) -> None:
    """Print a result. If the reader has gone, as after `| head -1`, the work goes on."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        discard_output()


def discard_output() -> None:
    """After a broken pipe, each later print would fail again, and so would Python's flush at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def with_progress(items: Iterable[Item], total: int, title: str) -> Iterator[Item]:
    """Go through `items`, with a bar on a terminal and an occasional line anywhere else."""
    from tqdm import tqdm  # Here, so that --help does not wait for it.

    if sys.stderr.isatty():
        yield from tqdm(items, title, total, leave=False, delay=1)
        return
    start = time.monotonic()
    due = start + FIRST_SECONDS
    for done, item in enumerate(items, start=1):
        yield item
        if (now := time.monotonic()) >= due and done < total:
            left = tqdm.format_interval((now - start) * (total - done) / done)
            log.info("%s: %.0f%% done, about %s left", title, 100 * done / total, left)
            due = now + LATER_SECONDS


def rough_duration(seconds: float) -> str:
    """As in "25 minutes" or "3 hours"."""
    minutes = seconds / 60
    return f"{minutes:.0f} minutes" if minutes < 120 else f"{minutes / 60:,.0f} hours"
