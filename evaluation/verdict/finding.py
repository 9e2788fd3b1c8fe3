"""One finding on one metric: does a detector beat chance, and does it beat its baselines?"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, Literal

import numpy as np
import torch

from ..core.inputs import require, require_one_of
from ..core.protocol import ROUNDING
from ..protocols.sets import Protocols
from .blind import CLOCKS, IN_PHASE, REARRANGED, SWAPS, clock, rearranged
from .inputs import Entrant, Metric, ModelScores, Problem, require_counts
from .intervals import LEVEL, Test, difference, estimate, number
from .random_scores import FEWEST_SEEDS, error_of_mean, is_precise, random_series
from .resampling.resampler import DRAWS, MIN_DRAWS, MIN_UNITS, DrawnMetric, DrawnMetrics, Resampler, mean_of_defined
from .sentence import sentence
from .shifts import MIN_SHIFTS, SHIFTS, count_as_good, shift_p_value, shifted_means
from .waves import even_spacing

Detail = Literal["all", "lead", "finding"]
Row = dict[str, Any]
# Each random vector is resampled like a baseline, so this bounds the time. Their mean varies a fifth as much as one.
MAX_RANDOM_SEEDS = 30
# A swap between unequal recordings, or a move that is rounded to steps, blurs even a clock a little. So these must
# cost this share of what shifts cost. It is a judgement: a detector without a rhythm loses about as much as by shifts.
LEAST_LOSS = 0.1
# Where only the finding is wanted, shifts come in batches. About half of them beat useless scores, and ten settle it.
SHIFTS_AT_ONCE = 20


def judge(
    scores: Any,
    labels: Any,
    baselines: Mapping[str, Any] | None = None,
    protocols: Protocols = None,
    threshold: float | None = None,
    *,
    joins: Sequence[int] = (),
    times: Any = None,
    period: float | None = None,
    measure: str | None = None,
    seed: int = 0,
    draws: int = DRAWS,
    shifts: int = SHIFTS,
    name: str = "the detector",
    detail: Detail = "all",
) -> dict[str, Any]:
    """Whether `scores` (T,) beat scores that never look at the data, and each of `baselines`, on one primary metric.

    Scores, labels and `joins` are as for `evaluate`. A baseline is a vector (T,), or a stack (seeds, T) that counts as
    the mean of its rows' metrics. Those named "random" or "position" count as blind. The primary metric is `measure`,
    else VUS-PR, else the first protocol's. `threshold` fixes the detector's threshold, as binary predictions need, and
    the baselines still get their best one. The test needs 19 `shifts` and 39 `draws`, and the same `seed` gives the
    same answer.

    With the steps' `times` (T,), by default the dates in a pandas index, scores that only tell the hour or the weekday
    do not beat chance, provided that half of the steps come round again. Nor do scores that only repeat with the data's
    `period`, in steps.

    The result is strict JSON, with these keys:

    - `finding` is "beats_baselines", "beats_chance", "no_evidence", or "untested" with a `reason`. `sentence` says it
      in words.
    - `measure`, `title` and `lower_is_better` describe the primary metric. `value` is the detector's, with an interval
      from `low` to `high` at the level `confidence`. An undefined value, such as the delay when nothing is found, is
      None and counts as the worst.
    - `against` has for each baseline its `value`, the `difference` (detector less baseline) with its interval and
      `p_value`, and whether it is `blind` and `beaten`. `worse` says that the detector is shown to be worse.
    - `measures` has the same for each other metric, with Bonferroni's correction for their number. The detector's own
      moved scores are not among their baselines. `detail="lead"` leaves them out, and `detail="finding"` also stops at
      the first comparison that is lost.
    - `unit`, `units`, `segments`, `models`, `draws`, `shifts`, `seed`, `has_times` and `periods` say what the test
      rested on. `even_spacing` is the steps between anomalies, if they are evenly spaced.

    >>> labels = [step % 47 < 4 and step % 141 > 40 for step in range(1000)]
    >>> judge(labels, labels)["finding"], judge(range(1000), labels)["finding"]
    ('beats_chance', 'no_evidence')
    """
    given = {} if baselines is None else baselines
    model = ModelScores(scores, labels, joins, protocols, threshold, given, times, period)
    return judge_models([model], measure=measure, seed=seed, draws=draws, shifts=shifts, name=name, detail=detail)


@torch.inference_mode()
def judge_models(
    models: Sequence[ModelScores],
    *,
    measure: str | None = None,
    seed: int = 0,
    draws: int = DRAWS,
    shifts: int = SHIFTS,
    name: str = "the detector",
    detail: Detail = "all",
    cache: dict[str, DrawnMetrics] | None = None,
) -> dict[str, Any]:
    """`judge` for the mean over several models, each with its own best threshold.

    `cache`, at first an empty dictionary, keeps the baselines' resampled metrics. It is only for calls that differ in
    nothing but the detector's scores and `name`, which is not checked.
    """
    require_counts(seed=seed, draws=draws, shifts=shifts)
    require_one_of("judge", "detail", detail, ("all", "lead", "finding"))
    problem = Problem(models)
    require(all(len(seeds) == 1 for seeds in problem.scores), "judge takes one score for each step, not a stack.")
    primary, given = problem.primary(measure), problem.baselines()
    has_times, periods = any(each is not None for each in problem.times()), problem.periods()
    for taken in given.keys() & {"shifts", "position_given", *CLOCKS[1:], *REARRANGED}:
        require(False, f"judge makes a baseline named {taken!r} itself. Give yours another name.")

    resampler = Resampler(problem, draws if shifts >= MIN_SHIFTS else 0, seed)
    reason = _why_untested(resampler.units, draws, shifts)
    if reason and resampler.draws:
        resampler = Resampler(problem, 0, seed)
    metrics = problem.metrics if detail == "all" else [primary]
    own = resampler.measure(problem.scores, metrics)
    # The primary metric stands alone, as it was fixed beforehand. The others share one 5%.
    tests = {each.key: Test(comparisons=1 if each == primary else len(metrics) - 1) for each in metrics}
    against: dict[str, dict[str, Row]] = {each.key: {} for each in metrics}
    rows, stops_early = against[primary.key], detail == "finding"
    if not reason:
        rows["shifts"] = _against_shifts(problem, primary, own[primary.key].values[0], shifts, seed, stops_early)
    if not reason and (rows["shifts"]["beaten"] or not stops_early):
        baselines = _drawn_baselines(resampler, given, primary, metrics, seed, {} if cache is None else cache)
        for baseline, blind, drawn in baselines:
            for each in (each for each in metrics if each.key in drawn):
                test = _blind_test(baseline) if blind and each == primary else tests[each.key]
                against[each.key][baseline] = _against(own[each.key], drawn[each.key], each, test) | {"blind": blind}
            if baseline in (*SWAPS, *IN_PHASE) and _lead_over(rows[baseline]) < LEAST_LOSS * _lead_over(rows["shifts"]):
                rows[baseline]["beaten"] = False
            if stops_early and not rows[baseline]["beaten"]:
                break

    def summary(each: Metric) -> dict[str, Any]:
        value, low, high, *_ = estimate(own[each.key], tests[each.key])
        about = {"title": each.title, "lower_is_better": each.sign < 0}
        interval = {"low": low, "high": high, "confidence": tests[each.key].confidence}
        return about | {"value": value, **interval, "against": against[each.key]}

    verdict = {
        "finding": "untested" if reason else _finding(rows),
        "measure": primary.key,
        "sentence": "",
        **summary(primary),
        "measures": {each.key: summary(each) for each in metrics if each != primary},
        "reason": reason,
        "unit": resampler.unit,
        "units": resampler.units,
        "segments": sum(len(truth.starts) for truth in problem.truths),
        "models": len(models),
        "has_times": has_times,
        "periods": [period and float(period) for period in periods],
        "even_spacing": even_spacing(problem.truths),
        "draws": int(resampler.draws and len(own[primary.key].values) - 1),
        "shifts": 0 if reason else int(shifts),
        "seed": int(seed),
    }
    return verdict | {"sentence": sentence(verdict, str(name))}


def _why_untested(units: int, draws: int, shifts: int) -> str | None:
    if units < MIN_UNITS:
        found = f"{units} separate {'anomaly' if units == 1 else 'anomalies'}"
        return f"the labels hold only {found}, and telling skill from luck takes at least {MIN_UNITS}"
    if shifts < MIN_SHIFTS:
        return f"the test needs at least {MIN_SHIFTS} shifts, and was given {shifts}"
    if draws < MIN_DRAWS:
        return f"the intervals need at least {MIN_DRAWS} draws, and were given {draws}"
    return None


def _finding(rows: dict[str, Row]) -> str:
    if not all(row["beaten"] for row in rows.values() if row["blind"]):
        return "no_evidence"
    given = [row["beaten"] for row in rows.values() if not row["blind"]]
    return "beats_baselines" if given and all(given) else "beats_chance"


def _blind_test(baseline: str) -> Test:
    """A rearrangement may be all that stands in a clever clock's way, so it gets the stricter test."""
    return Test(sides=2 if baseline in REARRANGED else 1, cautious=False)


def _lead_over(row: Row) -> float:
    return abs(row["difference"] or 0)


def _against(own: DrawnMetric, other: DrawnMetric, metric: Metric, test: Test) -> Row:
    gap = difference(own, other, metric.sign, test)
    return {
        "value": number(other.values[0]),
        "difference": gap.value,
        "low": gap.low,
        "high": gap.high,
        "confidence": test.confidence,
        "p_value": gap.p_value,
        "beaten": gap.side == metric.sign,
        "worse": gap.side == -metric.sign,
    } | ({"draws": other.seeds} if other.seeds else {})


def _against_shifts(problem: Problem, primary: Metric, observed: float, shifts: int, seed: int, stop: bool) -> Row:
    """A one-sided test. `low` and `high` are the leads over all but the outer 5% of the shifts on either side."""
    # The most shifts that may do as well, for a p-value within the level.
    allowed, values = int(LEVEL * (1 + shifts) + ROUNDING) - 1, np.array([])
    for batch in shifted_means(problem, primary, shifts, seed, SHIFTS_AT_ONCE if stop else 1 + shifts):
        values = np.r_[values, batch]
        as_good = count_as_good(values[0], values[1:], primary.sign)
        if stop and as_good > allowed:
            break
    leads = np.sort(values[0] - values[1:][np.isfinite(values[1:])])
    outer, mean = min(allowed, (len(leads) - 1) // 2), float(mean_of_defined(leads))
    return {
        "value": number(observed - mean),
        "difference": number(mean),
        "low": number(leads[outer]) if len(leads) else None,
        "high": number(leads[-1 - outer]) if len(leads) else None,
        "confidence": Test(sides=1).confidence,
        "p_value": shift_p_value(values[0], values[1:], primary.sign),
        "beaten": as_good <= allowed,
        "worse": False,
        "blind": True,
    }


def _drawn_baselines(
    resampler: Resampler,
    given: dict[str, Entrant],
    primary: Metric,
    metrics: list[Metric],
    seed: int,
    cache: dict[str, DrawnMetrics],
) -> Iterator[tuple[str, bool, DrawnMetrics]]:
    """Each baseline's name, whether it is blind, and its metrics. The blind ones come first."""
    problem = resampler.problem
    # With recordings of one length, a share orders the steps as a count does.
    one_length = all(len(set(np.diff(truth.edges))) == 1 for truth in problem.truths)
    for name in CLOCKS:
        same = name.replace("_share", "") if one_length else name
        if same not in cache:
            cache[same] = resampler.measure(clock(problem, name), metrics, noisy=False)
        yield name, True, cache[same]
    if "position" in given and not _ranks_alike(given["position"], clock(problem, "position")):
        yield "position_given", True, resampler.measure(given["position"], metrics)
    for name, entrants in rearranged(problem, seed):
        versions = [resampler.measure(entrant, [primary], noisy=False) for entrant in entrants]
        yield name, True, max(versions, key=lambda drawn: primary.sign * drawn[primary.key].values[0])
    if "random" not in cache:
        cache["random"] = _drawn_random(resampler, primary, metrics, seed)
    yield "random", True, cache["random"]
    for name in [name for name in given if name not in ("position", "random")]:
        if name not in cache:
            # Taken out, so that each baseline's sorted scores are freed in turn.
            cache[name] = resampler.measure(given.pop(name), metrics)
        yield name, False, cache[name]


def _ranks_alike(entrant: Entrant, other: Entrant) -> bool:
    pairs = zip(entrant, other, strict=True)
    return all(torch.equal(series.ranking.level, only.ranking.level) for seeds, (only,) in pairs for series in seeds)


def _drawn_random(resampler: Resampler, primary: Metric, metrics: list[Metric], seed: int) -> DrawnMetrics:
    """The mean of the first few random vectors; of more for the primary metric, until it is precise."""
    seeds: list[DrawnMetrics] = []
    for drawn in islice(random_series(resampler.problem, seed), MAX_RANDOM_SEEDS):
        wanted = metrics if len(seeds) < FEWEST_SEEDS else [primary]
        seeds.append(resampler.measure([[series] for series in drawn], wanted, noisy=False))
        if is_precise(error_of_mean([each[primary.key].values[0] for each in seeds]), len(seeds)):
            break
    stacks = {key: np.stack([each[key].values for each in seeds if key in each]) for key in seeds[0]}
    return {key: seeds[0][key]._replace(values=mean_of_defined(x), seeds=len(x)) for key, x in stacks.items()}
