"""The one reader of tables, whatever they were saved as."""

from typing import TYPE_CHECKING

from ...moved_modules import as_attributes

__all__ = ["Dialect", "Table", "read_table"]

if TYPE_CHECKING:
    from .dialect import Dialect
    from .formats import read_table
    from .table import Table
else:
    # Loaded when first used, so that `names` can be had without pandas.
    __getattr__ = as_attributes(__name__, Dialect="dialect", Table="table", read_table="formats")
