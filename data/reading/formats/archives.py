"""Unpack compressed files within the size limits."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ...errors import DataError
from ..limits import check_limits
from .parsing import count_lines

ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_COMPRESSIONS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, lzma.LZMAError, zlib.error, EOFError, NotImplementedError)


def first_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(16)


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn what the file system and the decompressors raise into one message."""
    try:
        yield
    except _DAMAGE:
        raise DataError(f"{path} is cut short or damaged, as after an interrupted download. Fetch it again.") from None
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror or error}. Check the path.") from None


@contextmanager
def open_zip(path: Path, file: Path) -> Iterator[zipfile.ZipFile]:
    with zipfile.ZipFile(file) as archive:
        check_limits(path, size=sum(member.file_size for member in archive.infolist()))
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise DataError(f"{path} is locked with a password. Unpack it first.")
        yield archive


def members(archive: zipfile.ZipFile) -> list[str]:
    """List the archive's files, without the notes that macOS adds."""
    return [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]


@contextmanager
def unpacked(path: Path, member: str | None = None) -> Iterator[Path]:
    """Yield a file with the content of `path`: itself, or a temporary one if it is compressed or a zip of one file."""
    with reporting_damage(path):
        start = first_bytes(path)
        check_limits(path, size=path.stat().st_size)
        opener = next((opener for magic, opener in _COMPRESSIONS.items() if start.startswith(magic)), None)
        if opener:
            with opener(path) as stream, _copied(path, stream) as file:
                yield file
            return
        if start.startswith(ZIP):
            with open_zip(path, path) as archive:
                names = [member] if member else members(archive)
                if len(names) == 1 and not names[0].endswith(".npy"):
                    with archive.open(names[0]) as stream, _copied(path, stream) as file:
                        yield file
                    return
        yield path


@contextmanager
def _copied(path: Path, stream: IO[bytes]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        file, lines = Path(folder, "unpacked"), 0
        with file.open("wb") as target:
            while block := stream.read(2**20):
                lines += count_lines(block)
                check_limits(path, lines, size=target.tell() + len(block))
                target.write(block)
        yield file
