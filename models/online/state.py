"""A detector's state as numeric arrays, with its settings and a checksum.

Compiled code follows the indices in a state unchecked, so a state is taken back only exactly as it was given out.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..detector import ModelError

Arrays = Mapping[str, np.ndarray]


def seal(arrays: Arrays, settings: Mapping[str, Any]) -> dict[str, np.ndarray]:
    state = {name: array.copy() for name, array in arrays.items()}
    state["settings"] = np.frombuffer(json.dumps(settings).encode(), np.uint8).copy()
    return state | {"checksum": _checksum(state)}


def unseal(state: Arrays, like: Arrays, settings: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The arrays of `state`, if it was sealed with these `settings` from arrays `like` these."""
    try:
        stored = {name: np.asarray(array) for name, array in state.items()}
        intact = stored.pop("checksum").tobytes() == _checksum(stored).tobytes()
        saved_with = dict(json.loads(stored.pop("settings").tobytes()))
    except (AttributeError, KeyError, TypeError, ValueError):
        intact = False
    if not intact:
        raise ModelError("the state is damaged, or is not an online detector's. Give what get_state() returned.")
    for name, value in settings.items():
        if saved_with.get(name) != value:
            raise ModelError(
                f"the state was saved with {name}={saved_with.get(name)}, and this detector has {name}={value}. "
                "Use the same settings, or start without the state."
            )
    if _layout(stored) != _layout(like):
        raise ModelError("the state's arrays do not fit this detector. Give what get_state() returned.")
    return stored


def _layout(arrays: Arrays) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    return {name: (array.shape, array.dtype) for name, array in arrays.items()}


def _checksum(arrays: Arrays) -> np.ndarray:
    total = 0
    for name in sorted(arrays):
        array = arrays[name]
        total = zlib.crc32(array.tobytes(), zlib.crc32(f"{name} {array.dtype.str} {array.shape}".encode(), total))
    return np.array([total], np.int64)
