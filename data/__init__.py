"""Readers, downloads, preparation and windows.

`WindowDataModule` is in `tsadlab.data.datamodule`, so that reading a file does not load Lightning.
"""

from .dataset import Dataset, Entity
from .errors import DataError
from .registry import load

__all__ = ["DataError", "Dataset", "Entity", "load"]
