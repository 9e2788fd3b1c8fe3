"""What the processes of a distributed run need to know from each other."""

from typing import TypeVar

from torch import distributed

Value = TypeVar("Value")


def from_each_process(value: Value) -> list[Value]:
    """Each process's `value`, by rank. All of them must call this."""
    if not (distributed.is_available() and distributed.is_initialized()):
        return [value]
    values = [value] * distributed.get_world_size()
    distributed.all_gather_object(values, value)
    return values
