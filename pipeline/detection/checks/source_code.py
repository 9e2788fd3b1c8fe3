"""Fingerprint the source of a detector, so that a result is not reused after an edit.

The source is the modules that define the model and the baselines, and those of the user's that they import. For a class
in a notebook it is the class with every function and value that it uses. In tsadlab's own detectors, comments and
docstrings do not count. A run with no `source_code` in its record is checked for its data and settings alone.
"""

import ast
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ....models import Detector
from .notebook_code import digest_in_memory

# The contract, which every release touches and no score comes from.
CONTRACT = ("detector", "series", "states", "windows", "tail", "own_names", "extras")
# What a class says that it can do, which changes no score.
DECLARATIONS = ("has_channel_errors", "scores_targets")
# Our modules that were edited since a release without changing any result keep that release's digest, so that its
# finished runs stay finished. Any further edit gives a digest that is not listed here.
SAME_RESULTS = {
    "20dfc6a38ccf9ca9": "541668e5e650bdec",  # baselines.input_norm
    "30e0b2897a17ff51": "6419f7052362a9c2",  # baselines.nearest_neighbor
    "28ee3963d5f7c8d6": "d193a6b62cd8632b",  # baselines.pca_error
    "d6bfe18e33cae9e0": "284a5ea80aefb48b",  # baselines.ridge_forecaster
    "5b9336a5867722c1": "c35135fac7da9a74",  # baselines.standard_norm
    "ab5fadd261175048": "1f591855425a9c6a",  # baselines.untrained_lstm_ae
    "f4eff52313c92bcb": "e527e37655fd590e",  # classical.autoencoder
    "d169a4e4e293edd5": "d934d8578338e92b",  # classical.pca
    "df4e2bc98baa01c8": "9ea85789cab8662e",  # classical.poly
    "7f2fc45aebea7659": "c1eddb230915695d",  # classical.subsequences
    "924bfb9495d7bf3f": "8f9558cc83a45be9",  # deep.axon_ad
    "2cf090edaa2014bf": "50e78e30f3728615",  # deep.lstm_ae
    "2428a33ac6a7e834": "6ee607cc3d30df8b",  # deep.stream_vae
    "2e05ea42f0050b89": "842de5c941f2b387",  # deep.timesnet
    "b6dd8f52b3b4e484": "604fa59222d32425",  # deep.usad
    "011e957e1be0f42c": "fe1624fbdd6146da",  # estimator
    "19f148b1cdf8e865": "3dfe6e14ca1994f5",  # online.base
    "5bfec77dd1764e5c": "b79e969fe810f066",  # online.ocsvm
}
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


class _Source(NamedTuple):
    spec: ModuleSpec | None
    digest: str
    imports: list[str]


# A module is read once for each import of it: a sweep goes on with the code that it loaded, whatever is edited since.
_sources: dict[str, _Source] = {}


def source_digests(kinds: Iterable[type]) -> dict[str, str]:
    """A digest for each module that defines one of `kinds` or a base of it, or that such a module takes code from.

    Libraries are left out, except for one that holds a `Detector` itself.
    """
    digests: dict[str, str] = {}
    for kind in kinds:
        package = kind.__module__.partition(".")[0] if issubclass(kind, Detector) else ""
        follow = partial(_follow, package=package, digests=digests)
        for base in kind.__mro__:
            if not follow(base.__module__):
                digests[f"{base.__module__}.{base.__qualname__}"] = digest_in_memory(base, follow)
    return dict(sorted(digests.items()))


def _follow(name: str, package: str, digests: dict[str, str]) -> bool:
    """Add the digests of the module `name`. False if its code is only in memory, as that of a notebook is."""
    module = sys.modules.get(name)
    if module is None or (name == "__main__" and _source_file(module) is None):
        return False
    _collect(module, package, digests)
    return True


def _collect(module: ModuleType, package: str, digests: dict[str, str]) -> None:
    name, path = module.__name__, _source_file(module)
    if name in digests or path is None or not _is_detector_code(name, path, package):
        return
    source = _read(module, path)
    digests[name] = SAME_RESULTS.get(source.digest, source.digest)
    for used in filter(None, map(sys.modules.get, source.imports)):
        _collect(used, package, digests)


def _source_file(module: ModuleType) -> Path | None:
    path = Path(getattr(module, "__file__", None) or "")
    return path if path.suffix == ".py" and path.is_file() else None


def _is_detector_code(name: str, path: Path, package: str) -> bool:
    if name.partition(".")[0] == "tsadlab":
        # A package's own file only lists its detectors, and following it would tie each of them to all others.
        return (
            name.startswith("tsadlab.models.")
            and name.removeprefix("tsadlab.models.") not in CONTRACT
            and path.name != "__init__.py"
        )
    is_library = {"site-packages", "dist-packages"} & set(path.parts) or path.is_relative_to(_STANDARD_LIBRARY)
    return not is_library or name.partition(".")[0] == package


def _read(module: ModuleType, path: Path) -> _Source:
    known = _sources.get(module.__name__)
    if known is None or known.spec is not module.__spec__:
        text = path.read_bytes().replace(b"\r\n", b"\n")
        digest = hashlib.sha256(_without_prose(text) if module.__name__.startswith("tsadlab.") else text).hexdigest()
        known = _sources[module.__name__] = _Source(module.__spec__, digest[:16], _imports(module, text))
    return known


def _imports(module: ModuleType, text: bytes) -> list[str]:
    """The modules that the globals of `module` come from, and those that it imports plain values from."""
    values = list(vars(module).values())
    names = [str(value.__module__) for value in values if inspect.isclass(value) or inspect.isfunction(value)]
    names += [value.__name__ for value in values if isinstance(value, ModuleType)]
    with suppress(SyntaxError, ImportError):  # It may be in the middle of an edit.
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom):
                names.append(resolve_name("." * node.level + (node.module or ""), module.__package__))
    return [name for name in dict.fromkeys(names) if name in sys.modules]


def _without_prose(source: bytes) -> bytes:
    """Drop comments, docstrings and declarations, so that an upgrade which only changes those repeats no sweep."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            node.body = [line for line in node.body if not _is_declaration(line)]
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            node.body = node.body[1:] or [ast.Pass()]
    return ast.unparse(tree).encode()


def _is_declaration(line: ast.stmt) -> bool:
    return isinstance(line, ast.Assign) and ast.unparse(line.targets[0]) in DECLARATIONS
