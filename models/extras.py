"""Packages that only some detectors need."""

from collections.abc import Iterator
from contextlib import contextmanager

from .detector import ModelError

# By name, since that works with a checkout and without one.
PACKAGES = {
    "classical": "scikit-learn stumpy",
    "online": "numba",
    "chronos": "'chronos-forecasting>=3,<4'",
    # With its own pins, it would lower torch.
    "tspulse": "transformers datasets deprecated einops scikit-learn && pip install --no-deps 'granite-tsfm>=0.3.12'",
}


class MissingExtraError(ModelError, ImportError):
    """An optional dependency is not installed."""


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Put around the import of a package from that extra, so that its absence names the install command."""
    try:
        yield
    except ModuleNotFoundError as error:
        package = str(error.name).partition(".")[0]
        raise MissingExtraError(
            f"this detector needs the package {package}, of the extra `{extra}`. Run: pip install {PACKAGES[extra]}"
        ) from None
