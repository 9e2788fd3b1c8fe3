"""The data of a stored run, for the metrics that need more than its scores."""

from ..detection.preparing import Prepared, load_dataset
from ..errors import RunError
from ..reports.sweep.stored_runs import StoredRun
from ..settings.data import DataSource, read_preparation


def data_of(run: StoredRun) -> Prepared:
    """Read and prepare it again. Raises if it is gone or has changed."""
    config = run.record["config"]["data"]
    prepared = Prepared.of(load_dataset(DataSource.from_config(config)), read_preparation(config))
    if prepared.as_read["source_hash"] != run.record["data"].get("source_hash"):
        raise RunError("its data has changed since.")
    return prepared
