"""Write a file whole or not at all, take its digest, and refuse one that is too new."""

import hashlib
import io
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import torch

from .errors import RunError


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Open a hidden neighbour of `path`, and rename it once all is written."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}. Free space or use another folder.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_whole(path: Path, content: bytes) -> None:
    with whole_file(path) as file:
        file.write(content)


def save_tensors(path: Path, content: object) -> None:
    # Through memory, because torch.save hides a full disk behind an error of its own.
    buffer = io.BytesIO()
    torch.save(content, buffer)
    write_whole(path, buffer.getvalue())


def file_digest(path: Path) -> str:
    """The SHA-256 of a file."""
    try:
        with path.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise RunError(f"cannot read {path}: {error.strerror or error}. Check its permissions.") from None


def check_format(path: Path, found: object, latest: int) -> None:
    if not isinstance(found, int) or found > latest:
        raise RunError(f"{path} has format {found!r}, and this version reads up to {latest}. Upgrade tsadlab.")
