"""Send a run to W&B and to Lightning loggers. The run folder is the record: a failure here never costs a result."""

from .artifacts import fetched
from .destination import Chart
from .naming import run_name
from .run_note import forget_run
from .tracker import Tracker, log_finished, tracking

__all__ = ["Chart", "Tracker", "fetched", "forget_run", "log_finished", "run_name", "tracking"]
