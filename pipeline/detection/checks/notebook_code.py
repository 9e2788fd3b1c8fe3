"""Fingerprint a class that has no source file, as in a notebook, from what is in memory."""

import dis
import hashlib
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

from torch import Tensor


def digest_in_memory(kind: type, is_elsewhere: Callable[[str], bool]) -> str:
    """A digest of the methods and attributes of `kind`, and of every function, class and value that these use.

    What comes from a module that `is_elsewhere` counts by its name alone. If a value cannot be looked into, the digest
    is new each time, so that no result is reused.
    """
    digest, waiting = hashlib.sha256(), list[object]([kind])
    # Each object is kept, since the id of one that has gone is used again.
    seen: dict[int, tuple[int, object]] = {}
    while waiting:
        value = waiting.pop()
        if value is None or value is ... or isinstance(value, int | float | complex | str | bytes):
            digest.update(repr(value).encode() + b"\0")
        elif id(value) in seen:
            digest.update(b"again %d" % seen[id(value)][0])
        else:
            # Python may or may not share equal tuples.
            if not isinstance(value, tuple):
                seen[id(value)] = len(seen), value
            try:
                parts = _parts(value, is_elsewhere)
            except Exception:  # What an object raises when it cannot be pickled is up to its class.
                return uuid.uuid4().hex[:16]
            waiting += [*parts, len(parts), type(value).__name__]
    return digest.hexdigest()[:16]


def _parts(value: Any, is_elsewhere: Callable[[str], bool]) -> list[object]:
    """What `value` is made of."""
    if isinstance(value, ModuleType):
        return [value.__name__, is_elsewhere(value.__name__)]
    if isinstance(value, type | FunctionType) and is_elsewhere(value.__module__):
        return [value.__module__, value.__qualname__]
    if isinstance(value, type):
        # Python adds attributes with double underscores of its own, some only once an instance has been copied.
        own = [(name, x) for name, x in vars(value).items() if name[:2] != "__" or isinstance(x, FunctionType)]
        return [value.__bases__, *(each for each in own if each[0] != "_abc_impl")]
    if isinstance(value, FunctionType):
        used = [(name, value.__globals__.get(name)) for name in _globals_read(value.__code__)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *used, *_closure(value)]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, Tensor):
        return [value.detach().cpu().numpy()]
    if type(value) in (tuple, list):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if type(value) in (set, frozenset):
        return sorted(value, key=repr)
    # Any other object is what pickling would store of it.
    reduced = value.__name__ if type(value).__name__ == "ufunc" else value.__reduce_ex__(4)
    return [reduced] if isinstance(reduced, str) else [list(x) if isinstance(x, Iterator) else x for x in reduced]


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_read(inner)


def _closure(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # Nothing has been assigned to it yet.
            yield cell.cell_contents
