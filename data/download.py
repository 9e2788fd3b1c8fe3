"""Fetch missing dataset files from pinned commits, verified by hash."""

import csv
import hashlib
import http.client
import os
import tempfile
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from tqdm import tqdm

from .errors import DataError
from .locations import Location

HOST = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30
MAX_BYTES = 256 * 2**20
# Marks a folder that holds only what earlier runs happened to need, rather than the user's own selection.
DOWNLOAD_MARK = ".downloaded"


@dataclass(frozen=True)
class Source:
    """A folder of a GitHub repository; `blobs` maps each file below it to its git blob id."""

    repository: str
    commit: str
    folder: str
    blobs: dict[str, str]

    def address(self, name: str) -> str:
        host = os.environ.get("TSADLAB_MIRROR") or HOST
        return f"{host.rstrip('/')}/{self.repository}/{self.commit}/{self.folder}{name}"

    def manual_route(self, target: Path) -> str:
        return (
            f"To do it by hand, clone https://github.com/{self.repository}, check out {self.commit[:12]}, and copy "
            f"the contents of its {self.folder or 'top folder'} into {target}, or set data.root to that folder."
        )


def pinned_source(repository: str, folder: str) -> Source:
    """The files that `sources.tsv` pins in `repository` below `folder`, which is empty or ends with a slash."""
    lines = files(__package__).joinpath("sources.tsv").read_text(encoding="utf-8").splitlines()
    rows = [row for row in csv.DictReader(lines, delimiter="\t") if row["repository"] == repository]
    blobs = {row["path"].removeprefix(folder): row["git_blob_sha1"] for row in rows}
    return Source(repository, rows[0]["commit"], folder, blobs)


def git_blob_id(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest()


def ensure_files(location: Location, names: Sequence[str], source: Source) -> None:
    """Download those of `names` that are missing. If one fails, none is kept."""
    folder = location.folder
    missing = [name for name in names if not (folder / name).is_file()]
    if not missing:
        return
    if not location.may_download or not source.blobs.keys() >= set(missing):
        others = f" and {len(missing) - 1} more files" if len(missing) > 1 else ""
        raise DataError(
            f"{folder} lacks {missing[0]}{others}. Nothing is downloaded into data.root: leave it unset to download, "
            f"or choose what is there with data.entities. {source.manual_route(folder)}"
        )
    try:
        _download(folder, missing, source)
    except OSError as error:
        raise DataError(
            f"{folder} lacks {missing[0]} and cannot be written to ({error.strerror}). "
            f"Point TSADLAB_DATA at a writable folder. {source.manual_route(folder)}"
        ) from None


@contextmanager
def downloading_index(location: Location, name: str, source: Source) -> Iterator[Path]:
    """The file that says which others are needed. If fetching those fails, it is not kept either."""
    paths = [location.folder / name, location.folder / DOWNLOAD_MARK]
    new = [] if paths[0].exists() else [path for path in paths if not path.exists()]
    ensure_files(location, [name], source)
    try:
        yield paths[0]
    except DataError:
        for path in new:
            path.unlink(missing_ok=True)
        raise


def _download(folder: Path, names: Sequence[str], source: Source) -> None:
    is_new = not any(folder.glob("*"))
    # Staged on the same file system, so that each file arrives whole by a rename.
    beside = folder if folder.is_dir() else folder.parent
    beside.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".download-", dir=beside) as staging:
        with tqdm(names, desc=f"Downloading {folder.name}", unit="file") as progress:
            for index, name in enumerate(progress):
                Path(staging, str(index)).write_bytes(_fetch(name, source, folder))
        for index, name in enumerate(names):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            Path(staging, str(index)).replace(folder / name)
    if is_new:
        (folder / DOWNLOAD_MARK).touch()


def _fetch(name: str, source: Source, folder: Path) -> bytes:
    address = source.address(name)
    try:
        with urllib.request.urlopen(address, timeout=TIMEOUT_SECONDS) as response:
            content: bytes = response.read(MAX_BYTES)
            announced = int(response.headers.get("Content-Length") or 0)
    except (OSError, http.client.HTTPException, ValueError) as error:
        cause = str(error)
    else:
        if git_blob_id(content) == source.blobs[name]:
            return content
        if len(content) < announced:
            cause = f"the transfer was cut off after {len(content):,} of {announced:,} bytes"
        elif content.lstrip()[:1] == b"<":
            cause = "the server sent a web page instead of the file, as a proxy or a login portal does"
        else:
            cause = "the content does not match the pinned hash"
    raise DataError(f"could not download {address}: {cause}. Nothing was kept. {source.manual_route(folder)}")
