"""Write a paper's folder. Only files that were written here, and not edited since, are ever replaced."""

import json
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from ...console import show
from ...errors import RunError
from ...files import file_digest, write_whole
from ...settings.evaluate import EvaluateSettings
from ..leaderboard import Leaderboard
from ..sweep.bundle import BUNDLE, files_under, write_bundle
from ..tables import some_of
from .document import DOCUMENT, FIGURES, METHODS, REFERENCES, TABLES, write_document

# The digest of each file as it was written.
WRITTEN = ".written.json"


def check_paper_folder(folder: Path, sweeps: Iterable[Path]) -> None:
    """Refuse, before any work is done, what would keep the paper from being written. It is made from `sweeps`."""
    if not find_spec("matplotlib"):
        raise RunError("paper= draws its figures with Matplotlib. Run: pip install matplotlib")
    for sweep in (each.resolve() for each in sweeps):
        if folder.resolve().is_relative_to(sweep) or sweep.is_relative_to(folder.resolve() / BUNDLE):
            raise RunError(f"paper={folder} would mix its bundle with the runs in {sweep}. Give a folder beside that.")
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise RunError(f"paper={folder} is a file or lies in one. Give a folder.")
    _replaceable(folder, [DOCUMENT, METHODS, REFERENCES])


def write_paper(folder: Path, board: Leaderboard, given: EvaluateSettings) -> None:
    if not board.standings.datasets:
        raise RunError("no run could be ranked, so there is nothing to write into a paper. Finish the sweep first.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing", dir=folder) as name:
            staged = Path(name)
            digest = write_bundle(staged / BUNDLE, board.name, given, board.runs, board.absent, board.markdown())
            write_document(staged, board, digest)
            _move(staged, folder)
    except OSError as error:
        raise RunError(f"cannot write into {folder}: {error.strerror}. Free space or use another folder.") from None
    show(f"The paper's tables, figures, methods, references and bundle are in {folder}. {DOCUMENT} shows them all.")


def _move(staged: Path, folder: Path) -> None:
    digests = {name: file_digest(staged / name) for name in files_under(staged)}
    for name in _replaceable(folder, digests):
        (folder / name).unlink()
        with suppress(OSError):  # It holds more.
            os.removedirs((folder / name).parent)
    write_whole(folder / WRITTEN, json.dumps(digests, indent=0).encode())
    for name in digests:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (staged / name).replace(folder / name)


def _replaceable(folder: Path, wanted: Iterable[str]) -> list[str]:
    """The files of an earlier paper in `folder`. Raises if one was edited, or if another has a `wanted` name."""
    written = {}
    with suppress(OSError, ValueError, TypeError):
        written = dict(json.loads((folder / WRITTEN).read_bytes()))
    present = [name for name in (DOCUMENT, METHODS, REFERENCES) if (folder / name).is_file()]
    present += [f"{part}/{name}" for part in (TABLES, FIGURES, BUNDLE) for name in files_under(folder / part)]
    in_the_way = [name for name in present if name in written or name in wanted]
    if foreign := [name for name in in_the_way if file_digest(folder / name) != written.get(name)]:
        raise RunError(
            f"paper={folder} would replace {some_of(foreign, 3)}, which you wrote or edited. Move that away, or give "
            "another folder."
        )
    return in_the_way
