"""Numba's compiler, as the online detectors use it.

Their compiled functions are plain loops over numbers, because array expressions take many times longer to compile.
"""

from collections.abc import Callable
from typing import Any

from ..extras import needs_extra

with needs_extra("online"):
    import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile at the first call, and keep the result on disk if any folder can be written to."""
    options: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
