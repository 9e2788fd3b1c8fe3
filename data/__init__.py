"""Readers, downloads, preparation and windows.

`WindowDataModule` is in `tsadlab.data.datamodule`, so that reading a file does not load Lightning.
"""

from typing import TYPE_CHECKING

from ..moved_modules import as_attributes
from .errors import DataError

__all__ = ["DataError", "Dataset", "Entity", "load"]

if TYPE_CHECKING:
    from .dataset import Dataset, Entity
    from .registry import load
else:
    # Loaded when first used, so that the answer to a mistyped option does not wait for pandas.
    __getattr__ = as_attributes(__name__, Dataset="dataset", Entity="dataset", load="registry")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
