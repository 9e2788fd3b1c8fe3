"""Rank another program's scores with the runs that have the same labels, whatever their file is called."""

import hashlib
import logging
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from .stored_runs import UNUSABLE, StoredRun
from .sweep_results import label_digest

log = logging.getLogger(__name__)


class _Labels(NamedTuple):
    """Digests of a run's labels `alone`, and `laid_out` in their entities and recordings."""

    alone: str
    laid_out: str


def with_hosts(runs: list[StoredRun]) -> list[StoredRun]:
    """The `runs`. Another program's take the dataset and the entities of a run with the same label at every step."""
    if not (foreign := [run for run in runs if run.is_foreign]):
        return runs
    ours = list({run.data_hash: run for run in runs if not run.is_foreign}.values())
    names = {run.data for run in ours}
    # The best host is one that knows the joins: one of ours, or else one with the labels of a named dataset.
    hosts = [*ours, *sorted(foreign, key=lambda run: run.data not in names)]
    labels = {run: digests for run in hosts if (digests := _labels(run))}
    return [_hosted(run, labels, names) if run.is_foreign and run in labels else run for run in runs]


def _hosted(run: StoredRun, labels: dict[StoredRun, _Labels], datasets: set[str]) -> StoredRun:
    alike = [each for each in labels if labels[each].alone == labels[run].alone]
    # Datasets that differ only in their values have the same labels, so the name and the layout come first.
    host = next((each for each in alike if (each.data, labels[each]) == (run.data, labels[run])), run)
    if host.is_foreign:
        host = alike[0]
    if host.is_foreign and datasets:
        log.warning("No run has exactly the test steps and labels of %s, so it may be ranked apart.", run.job.name)
    is_laid_out = (host.data, labels[host]) == (run.data, labels[run])
    own = replace(run, data=host.data, data_hash=host.data_hash, data_source=host.data_source)
    return own if is_laid_out else replace(own, host=host, periods=host.periods)


def _labels(run: StoredRun) -> _Labels | None:
    # A damaged run is named when it is evaluated.
    with suppress(*UNUSABLE):
        scores = run.scores(own_only=True)
        return _Labels(hashlib.sha256(scores.test.label.to_numpy(bool).tobytes()).hexdigest(), label_digest(scores))
    return None
