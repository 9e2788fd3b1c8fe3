"""State as named arrays of numbers, which `numpy.savez` stores without pickle."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

State = dict[str, np.ndarray]


class Stateful(Protocol):
    """`set_state` makes an object of the same settings continue exactly where `get_state` was called."""

    def get_state(self) -> State: ...

    def set_state(self, state: State) -> None: ...


def gather(parts: Mapping[str, Stateful]) -> State:
    return {f"{name}.{key}": array for name, part in parts.items() for key, array in part.get_state().items()}


def scatter(state: State, parts: Mapping[str, Stateful]) -> None:
    """The reverse of `gather`."""
    for name, part in parts.items():
        prefix = f"{name}."
        part.set_state({key.removeprefix(prefix): array for key, array in state.items() if key.startswith(prefix)})
