"""Readers, downloads, preparation and windows.

`WindowDataModule` is in `tsadlab.data.datamodule`, so that reading a file does not load Lightning.
"""

from typing import TYPE_CHECKING

from ..moved_modules import as_attributes
from .dataset import Dataset, Entity
from .errors import DataError
from .registry import load

__all__ = ["DataError", "Dataset", "Entity", "load"]

if not TYPE_CHECKING:
    __getattr__ = as_attributes(__name__)
