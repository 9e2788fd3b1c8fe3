"""Keep what is slow to read in the user's cache folder, keyed by the content of its file."""

import hashlib
import logging
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from ..locations import cache_folder

log = logging.getLogger(__name__)

# Raise this when the same file and settings would be read differently.
CACHE_VERSION = 1


def cache_entry(kind: str, file: Path, settings: object) -> Path:
    """The folder for what is made from `file` with `settings`. It exists only if it is complete."""
    with file.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256")
    digest.update(repr((CACHE_VERSION, settings)).encode())
    return cache_folder() / kind / digest.hexdigest()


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
