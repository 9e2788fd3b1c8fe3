"""Weigh one dataset's rows on the primary metric: an interval, a comparison with the best, and a model's finding."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from ....evaluation import EvaluationError
from ....evaluation.verdict import ModelScores, compare_many, judge_models
from ....evaluation.verdict.bounds import bounds_of
from ..sweep.result_rows import ResultRow
from ..sweep.sweep_results import SeedResult
from ..verdict import FINDINGS
from .datasets import DatasetRows
from .inheriting import LeaderboardSettings
from .random_row import draw_row, is_random, typical_scores
from .row_scores import RowScores, common_baselines

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Evidence:
    """What the resampling shows of one row.

    `low` to `high` is the 95% interval of its mean, and `p_value` that of its difference from the best row.
    `tied_with_best` says only that no difference is shown, and is None where that could not be tested. A model has the
    `findings` of its seeds, and `lacking` names the dataset's baselines that some seed was not held against.
    """

    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan
    is_best: bool = False
    tied_with_best: bool | None = None
    findings: dict[int, str] = field(default_factory=dict)
    lacking: list[str] = field(default_factory=list)

    @property
    def finding(self) -> str:
        """The weakest of the seeds' findings."""
        return max(self.findings.values(), key=list(FINDINGS).index, default="")

    @property
    def seed_findings(self) -> str:
        """How many seeds have each finding, the strongest first."""
        counts = Counter(self.findings.values())
        return ", ".join(f"{counts[finding]} {finding}" for finding in FINDINGS if counts[finding])


def weigh_evidence(dataset: DatasetRows, settings: LeaderboardSettings) -> dict[ResultRow, Evidence]:
    """The evidence for each row. A row of random scores gets its draws first."""
    scores = RowScores(settings)
    for row in filter(is_random, dataset.rows):
        draw_row(row, scores, settings)
    evidence = _compare(dataset.rows, scores, settings)
    baselines = dict.fromkeys(row.first.detector.name for row in dataset.rows if row.is_baseline)
    for row in dataset.models:
        held_against = common_baselines([result for results in row.seeds.values() for result in results])
        lacking = [name for name in baselines if name not in held_against]
        evidence[row] = replace(evidence[row], findings=_findings(row, dataset.name, scores, settings), lacking=lacking)
    return evidence


class _ReadOnDemand(Mapping[str, list[ModelScores]]):
    """The scores of `rows` by name. Each is read when it is asked for, so that a sweep is never in memory at once."""

    def __init__(self, rows: list[ResultRow], scores: RowScores, settings: LeaderboardSettings) -> None:
        self.rows, self._scores, self._settings = {str(index): row for index, row in enumerate(rows)}, scores, settings

    def __getitem__(self, name: str) -> list[ModelScores]:
        row = self.rows[name]
        return (
            typical_scores(row, self._scores, self._settings)
            if self._settings.primary in row.drawn
            else self._scores.of_row(row)
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)


def _compare(rows: list[ResultRow], scores: RowScores, settings: LeaderboardSettings) -> dict[ResultRow, Evidence]:
    """Each row's interval and its test against the best."""
    primary, verdict = settings.primary, settings.evaluation.verdict
    sign = -1 if scores.primary_protocol(1).lower_is_better else 1
    top = max(rows, key=lambda row: -math.inf if math.isnan(mean := row.mean(primary)) else sign * mean)
    entrants, evidence = _ReadOnDemand(rows, scores, settings), {}
    found = compare_many(entrants, measure=primary, seed=verdict.seed, draws=verdict.draws)
    for name, row in entrants.rows.items():
        own = found["detectors"][name]
        evidence[row] = Evidence(is_best=row is top)
        if own["low"] is not None:
            low, high = own["low"], own["high"]
            if primary in row.drawn:
                # Typical draws only come close to the mean of random scores.
                offset, bounds = row.mean(primary) - own["value"], bounds_of(scores.primary_protocol(1), primary)
                low, high = bounds.cut(row.mean(primary), low + offset, high + offset)
            evidence[row] = replace(evidence[row], low=low, high=high)
        if found["tested"]:
            tied, p_value = own["tied_with_best"] or row is top, own["against_best"]["p_value"]
            evidence[row] = replace(evidence[row], tied_with_best=tied, p_value=p_value)
    return evidence


def _findings(row: ResultRow, data: str, scores: RowScores, settings: LeaderboardSettings) -> dict[int, str]:
    """The finding of each seed: the stored one where a single run has it, else judged now."""
    findings = {seed: _stored(results, settings) for seed, results in row.seeds.items()}
    if not all(findings.values()):
        log.info("Judging %s on %s", row.name, data)
    return {seed: finding or _judge(row.seeds[seed], scores, settings) for seed, finding in findings.items()}


def _stored(results: list[SeedResult], settings: LeaderboardSettings) -> str:
    finding = settings.stored_finding(results[0].run) if len(results) == 1 else None
    return finding if isinstance(finding, str) and finding in FINDINGS else ""


def _judge(results: list[SeedResult], scores: RowScores, settings: LeaderboardSettings) -> str:
    models, verdict = scores.of_seed(results), settings.evaluation.verdict
    try:
        return judge_models(
            models,
            measure=settings.primary,
            seed=verdict.seed,
            draws=verdict.draws,
            shifts=verdict.shifts,
            detail="finding",
        )["finding"]
    except EvaluationError as error:  # Such as a baseline with a name that the verdict keeps for itself.
        log.warning("%s is untested: %s", results[0].run.job.name, error)
        return "untested"
