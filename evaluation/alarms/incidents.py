"""Incidents: alarms merged as an operator meets them, and what they cost and catch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

GAP = 30
SECONDS_A_DAY = 86_400


def gap_of(rule: object, default: int = GAP) -> int:
    """The most steps between two alarms of one incident: the threshold `rule`'s own `gap`, if it has one."""
    gap = getattr(rule, "gap", None)
    return default if gap is None else gap


def find_incidents(alarms: ArrayLike, gap: int = GAP, joins: Sequence[int] = ()) -> tuple[np.ndarray, np.ndarray]:
    """The first steps (N,) and the exclusive ends (N,) of the incidents in `alarms` (T,), in order of time.

    Alarms at steps t and u belong to one incident if u - t <= `gap` and no recording starts between them, at one of
    `joins`. An incident begins and ends with an alarm.

    >>> [part.tolist() for part in find_incidents([1, 0, 1, 0, 0, 1], gap=2)]
    [[0, 5], [3, 6]]
    """
    steps = np.flatnonzero(alarms)
    if not len(steps):
        return steps, steps
    apart = (np.diff(steps) > gap) | (np.diff(_recordings(steps, joins)) > 0)
    return steps[np.append(True, apart)], steps[np.append(apart, True)] + 1


@dataclass(frozen=True)
class Outcome:
    """How the alarms of some recordings fared against their labels.

    An incident is false if none of its alarms lies in an anomaly or at most `gap` steps after one. An anomaly is caught
    if an alarm lies in it. `delays` has, for each caught anomaly, the steps from its start to its first alarm.
    """

    incidents: int
    false_incidents: int
    normal_steps: int
    normal_alarms: int
    anomalies: int
    delays: np.ndarray

    def metrics(self, steps: int, days: float | None) -> dict[str, float]:
        """The operator's metrics of so many `steps`, which last so many `days` if that is known.

        A run's keys end in `_at_val`, except for binary predictions, and are means over the models whose data has
        anomalies. Other scores from elsewhere need a rule such as `threshold=fixed`.
        """
        metrics = {} if days is None else {"false_per_day": self.false_incidents / days}
        metrics |= {
            "false_per_1000_steps": 1000 * self.false_incidents / steps,
            "normal_in_alarm": self.normal_alarms / self.normal_steps if self.normal_steps else math.nan,
            "caught": len(self.delays) / self.anomalies if self.anomalies else math.nan,
            "median_delay": float(np.median(self.delays)) if len(self.delays) else math.nan,
        }
        return {f"incidents/{name}": value for name, value in metrics.items()}


def outcome_of(alarms: ArrayLike, labels: ArrayLike, gap: int = GAP, joins: Sequence[int] = ()) -> Outcome:
    """What `alarms` (T,) catch of `labels` (T,), and what they cost. Recordings start at `joins`."""
    raised, anomalous = np.asarray(alarms, bool), np.asarray(labels, bool)
    starts, ends = find_incidents(anomalous, 1, joins)
    steps = np.flatnonzero(raised)
    first_alarms = np.append(steps, len(raised))[np.searchsorted(steps, starts)]
    false = ~true_incidents(raised, anomalous, gap, joins)
    return Outcome(
        incidents=len(false),
        false_incidents=int(false.sum()),
        normal_steps=int((~anomalous).sum()),
        normal_alarms=int((raised & ~anomalous).sum()),
        anomalies=len(starts),
        delays=(first_alarms - starts)[first_alarms < ends],
    )


def true_incidents(alarms: ArrayLike, labels: ArrayLike, gap: int = GAP, joins: Sequence[int] = ()) -> np.ndarray:
    """(N,) whether each incident of `find_incidents` has an alarm in an anomaly, or at most `gap` steps after one."""
    steps, anomalous = np.flatnonzero(alarms), np.flatnonzero(labels)
    starts, ends = find_incidents(alarms, gap, joins)
    # The last anomalous step up to each alarm, or one that is too long ago.
    latest = np.append(-gap - 1, anomalous)[np.searchsorted(anomalous, steps, "right")]
    explained = steps[(steps - latest <= gap) & (_recordings(steps, joins) == _recordings(latest, joins))]
    return np.searchsorted(explained, ends) > np.searchsorted(explained, starts)


def _recordings(steps: np.ndarray, joins: Sequence[int]) -> np.ndarray:
    return np.searchsorted(np.sort(joins), steps, "right")
