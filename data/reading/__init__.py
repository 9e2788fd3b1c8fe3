"""The one reader of tables, whatever they were saved as."""

from .dialect import Dialect
from .formats import read_table
from .table import Table

__all__ = ["Dialect", "Table", "read_table"]
