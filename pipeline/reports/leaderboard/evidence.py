"""Weigh one dataset's rows on the primary metric: an interval, a comparison with each other, and a model's finding."""

import logging
import math
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import combinations

from ....evaluation import EvaluationError
from ....evaluation.verdict import judge_models
from ....evaluation.verdict.all_pairs import Contest, seed_errors
from ....evaluation.verdict.intervals import Estimate, estimate
from ....evaluation.verdict.resampling.resampler import DrawnMetric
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

    `low` to `high` is the 95% interval of its mean. `against` has its difference from each other row, and is empty
    where nothing could be tested. `p_value` is that of the one from the best row, and `tied_with_best` says only that
    this is not shown. A model has the `findings` of its seeds, and `lacking` names the dataset's baselines that some
    seed was not held against.
    """

    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan
    against: dict[ResultRow, Estimate] = field(default_factory=dict)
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
    evidence = _compare(dataset, scores, settings)
    baselines = dict.fromkeys(row.first.detector.name for row in dataset.rows if row.is_baseline)
    for row in dataset.models:
        held_against = common_baselines([result for results in row.seeds.values() for result in results])
        lacking = [name for name in baselines if name not in held_against]
        evidence[row] = replace(evidence[row], findings=_findings(row, dataset.name, scores, settings), lacking=lacking)
    return evidence


def _compare(dataset: DatasetRows, scores: RowScores, settings: LeaderboardSettings) -> dict[ResultRow, Evidence]:
    """Each row's interval and its tests. The pairs with the focus are corrected for their own number alone."""
    rows, verdict, focus = dataset.rows, settings.evaluation.verdict, dataset.focus
    contest = Contest(scores.of_row(rows[0]), settings.primary, verdict.seed, verdict.draws)
    drawn = {row: _drawn(row, contest, scores, settings) for row in rows}
    against: dict[ResultRow, dict[ResultRow, Estimate]] = {row: {} for row in rows}
    families = [list(combinations(rows, 2)), [(focus, row) for row in rows if focus and row is not focus]]
    for pairs in families if contest.can_tell else ():
        for (a, b), gap in zip(pairs, contest.differences(drawn, pairs), strict=True):
            against[a][b], against[b][a] = gap, gap.mirrored()

    best, evidence = dataset.ranked(settings.primary, contest.metric.sign)[0], {}
    for row in rows:
        own = estimate(drawn[row])
        evidence[row] = Evidence(against=against[row])
        if own.low is not None and own.high is not None:
            evidence[row] = replace(evidence[row], low=own.low, high=own.high)
        if contest.can_tell:
            gap = against[row].get(best, Estimate(0.0, 0.0, 0.0, 1.0))
            evidence[row] = replace(evidence[row], tied_with_best=gap.side == 0, p_value=gap.p_value)
    return evidence


def _drawn(row: ResultRow, contest: Contest, scores: RowScores, settings: LeaderboardSettings) -> DrawnMetric:
    """A row's scores are read only if they are needed, and one row at a time."""
    primary = settings.primary
    if contest.unit == "model":
        return contest.of_values(row.values(primary))
    if primary not in row.drawn:
        return contest.of_scores(scores.of_row(row), row.name)
    # Typical draws only come close to the mean of random scores, which rests on many more.
    typical = contest.of_scores(typical_scores(row, scores, settings), row.name)
    values = typical.values + row.mean(primary) - typical.values[0]
    return typical._replace(values=values, seed_errors=seed_errors(row.by_seed(primary)))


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
