"""`inspect`, which loads no torch."""

from typing import Any

from ...data.own.inspection import Inspection
from ..commands.inspect import inspect_table


def inspect(data: Any, **options: Any) -> Inspection:
    """Show how a file, a folder or a frame would be read: each column's role and why, steps, gaps and labels.

    `options` are those of `data=custom` that say how to read, such as `entity_column="pump"`. Print the result, or
    use its fields. A table that a run would refuse gives a result with a `problem`, and a file that holds no table
    raises DataError.
    """
    return inspect_table(data, options)
