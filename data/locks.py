"""File locks that the system drops when a process dies, however it dies."""

import inspect
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock


def system_lock(path: Path, timeout: float = -1) -> BaseFileLock:
    """Acquiring it raises OSError or NotImplementedError where the file system has no locks."""
    # Newer versions would fall back to a lock file there, which a killed job leaves behind.
    can_fall_back = "fallback_to_soft" in inspect.signature(FileLock.__init__).parameters
    options: Any = {"fallback_to_soft": False} if can_fall_back else {}
    return FileLock(path, timeout=timeout, **options)
