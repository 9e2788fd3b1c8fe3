"""Keep what is slow to read in the user's cache folder, keyed by the content of its file."""

import hashlib
import logging
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..locations import cache_folder

log = logging.getLogger(__name__)

# Raise this when the same file and settings would be read differently.
CACHE_VERSION = 6
# Some file systems keep times to two seconds, so a newer file could change again unnoticed.
SETTLED_SECONDS = 2


def cache_entry(kind: str, file: Path, settings: object) -> Path:
    """Return the cache folder for what is made from `file` with `settings`. It exists only if it is complete."""
    return cache_folder() / kind / _digest(CACHE_VERSION, _content_digest(file), settings)


def _content_digest(file: Path) -> str:
    """Return the file's hash. As in git, it is computed again only once the file was touched."""
    status = file.stat()
    changed = max(status.st_mtime, status.st_ctime)
    stamp = (file.resolve(), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    note = cache_folder() / "digests" / _digest(*stamp)
    with suppress(OSError, ValueError):
        if len(known := note.read_text()) == len(note.name):
            return known
    is_settled = time.time() - changed > SETTLED_SECONDS
    with file.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    if is_settled:
        with suppress(OSError):
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_text(digest)
    return digest


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def fill_entry(entry: Path, write: Callable[[Path], None]) -> bool:
    """Let `write` fill a folder that then becomes `entry`. False, with a warning, if the cache cannot be written."""
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=entry.parent) as staging:
            folder = Path(staging, "entry")
            folder.mkdir()
            write(folder)
            if not entry.exists():  # Another job of the sweep may have been faster.
                folder.rename(entry)
    except OSError as error:
        if not entry.exists():
            log.warning("Nothing is cached in %s: %s. TSADLAB_CACHE sets the folder.", entry.parent, error.strerror)
    return entry.exists()


def discard_entry(entry: Path) -> None:
    shutil.rmtree(entry, ignore_errors=True)
