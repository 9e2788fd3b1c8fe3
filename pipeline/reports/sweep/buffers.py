"""Give runs that are compared one buffer for VUS and range-AUC, although each takes its own from its data's period."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from .stored_runs import UNUSABLE, StoredRun
from .sweep_results import label_digest


def with_common_periods(runs: list[StoredRun]) -> list[StoredRun]:
    """The `runs`, with one period for all that have the same test steps and labels: the commonest, or the shortest."""
    found = defaultdict(set)
    for run in runs:
        for group, period in run.periods.items():
            found[run.data, group].add(period)
    # Only where periods differ are the labels read.
    keys = {run: _label_keys(run) for run in runs if any(len(found[run.data, group]) > 1 for group in run.periods)}
    counts: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)
    for run, by_group in keys.items():
        for group, key in by_group.items():
            counts[key][run.periods[group]] += 1
    common = {key: max(sorted(counted), key=counted.__getitem__) for key, counted in counts.items()}
    return [
        replace(run, periods=run.periods | {group: common[key] for group, key in keys.get(run, {}).items()})
        for run in runs
    ]


def buffer_text(steps: Iterable[float]) -> str:
    """The buffers of a table's entities in words, as in `buffer of 100 steps`."""
    first, *others = sorted(set(steps))
    return f"buffers of {first:g} to {others[-1]:g} steps, by entity" if others else f"buffer of {first:g} steps"


def _label_keys(run: StoredRun) -> dict[str, tuple[str, str]]:
    # A damaged run is named when it is evaluated.
    with suppress(*UNUSABLE):
        scores = run.scores(own_only=True)
        return {group: (run.data, label_digest(scores.group(group))) for group in run.periods}
    return {}
