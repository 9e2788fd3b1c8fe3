"""What the commands share: a quiet console, and one message in place of a traceback."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.errors import CompactHydraException
from hydra.types import RunMode

from .errors import RunError


@contextmanager
def command() -> Iterator[Path]:
    """Run one Hydra job; yields its output folder."""
    from ..data import DataError
    from ..evaluation import EvaluationError

    log = logging.getLogger("tsadlab")
    if not log.handlers:
        log.addHandler(logging.StreamHandler())
        log.setLevel(logging.INFO)
        log.propagate = False
    output = Path(HydraConfig.get().runtime.output_dir)
    try:
        yield output
    except (DataError, EvaluationError, RunError) as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        if HydraConfig.get().mode == RunMode.MULTIRUN:
            # Hydra reports only the first failure, and only once the sweep is over.
            log.error("%s failed: %s", output.name, error)
        # Hydra prints this kind without a traceback and, unlike an exit, lets the rest of a sweep run.
        raise CompactHydraException(f"Error: {error}") from None
