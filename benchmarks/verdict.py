"""Try to fool the verdict, and measure its power and speed: `python benchmarks/verdict.py [PART ...]`.

Needs the labels of MSL, SMAP and six SMD machines, which are downloaded if they are missing. The parts `rates`,
`detected` and `shifts` invent their labels instead. Prints Markdown tables, and exits with 1 if a rate misses its
target by more than sampling error.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import binom, binomtest
from verdict_cases import (
    AWKWARD,
    CUNNING,
    KINDS,
    MACHINES,
    SEVERAL,
    SHIFTED,
    Kind,
    Labels,
    Source,
    blind_cases,
    clock,
    closed_walk,
    detector,
    random_walk,
    real,
    real_cases,
)

from tsadlab import evaluation as ev
from tsadlab.evaluation.core.scored_series import scored_series
from tsadlab.evaluation.verdict.shifts import measurer, shift_offsets, shift_p_value, with_unshifted

PRIMARY = {"VUS-PR": "vus/pr", "PAdf": "padf_0.9/f1"}


def passes(kind: Kind, labels: Source, measure: str, trials: int, first_seed: int = 0) -> int:
    """How many of `trials` score vectors get a finding better than no_evidence."""
    count = 0
    for seed in range(first_seed, first_seed + trials):
        random = np.random.default_rng(seed)
        on = labels(random)
        scores, settings = kind(random, on), {"joins": on.joins, "measure": measure, "seed": seed, "detail": "finding"}
        settings |= {"times": on.times, "period": on.period}
        count += ev.judge(scores, on.labels, None, on.protocols, **settings)["finding"] == "beats_chance"
    return count


def print_rate(title: str, kind: Kind, labels: Source, trials: int) -> int:
    """Print how often `kind` passes, half of the time with each primary metric, with its exact 95% interval."""
    half = trials // 2
    counts = [passes(kind, labels, key, half, index * half) for index, key in enumerate(PRIMARY.values())]
    low, high = binomtest(sum(counts), 2 * half).proportion_ci()
    cells = [title, " / ".join(map(str, counts)), f"{sum(counts) / (2 * half):.1%}", f"{low:.1%} to {high:.1%}"]
    print(f"| {' | '.join(cells)} |", flush=True)
    return sum(counts)


RATES = {"rates": blind_cases, "detected": real_cases}


def comparisons(on: Labels, lift: float, other_lift: float, trials: int) -> dict[str, np.ndarray]:
    """For each primary metric (4, trials): the difference of two detectors, its interval's ends and its p-value."""
    results = []
    for seed in range(trials):
        random = np.random.default_rng(seed)
        first, second = detector(random, on, lift), detector(random, on, other_lift)
        results.append(ev.compare(first, second, on.labels, on.protocols, joins=on.joins, seed=seed))
    parts = ("difference", "low", "high", "p_value")
    return {
        key: np.array([[result[f"{key}_{part}"] for result in results] for part in parts]) for key in PRIMARY.values()
    }


def too_many(count: int, trials: int, rate: float = 0.05) -> bool:
    """Whether `count` is beyond sampling error, by a margin that suits a table of some hundred cells."""
    return bool(binom.sf(count - 1, trials, rate) < 0.001)


# A row's title, and for each primary metric a count and whether that misses its target.
Rows = Iterator[tuple[str, list[tuple[int, bool]]]]


def fooled(kinds: dict[str, Kind], labels: Source, trials: int) -> Rows:
    for name, kind in kinds.items():
        counts = [passes(kind, labels, measure, trials) for measure in PRIMARY.values()]
        yield name, [(count, too_many(count, trials)) for count in counts]


def power(labels: Source, trials: int) -> Rows:
    counts = [passes(lambda random, on: detector(random, on, 3), labels, key, trials) for key in PRIMARY.values()]
    yield "slow noise + 3 on anomalies", [(count, too_many(trials - count, trials, 0.2)) for count in counts]


def told_apart(labels: Source, trials: int) -> Rows:
    on = labels(np.random.default_rng(0))
    counts = [int((p_value < 0.05).sum()) for *_, p_value in comparisons(on, 1.5, 1.5, trials).values()]
    yield "equal detectors told apart", [(count, too_many(count, trials)) for count in counts]
    unequal = comparisons(on, 3, 1, trials).values()
    # The true difference is the mean over all trials.
    counts = [int(((gap.mean() < low) | (gap.mean() > high)).sum()) for gap, low, high, _ in unequal]
    yield "interval misses the difference", [(count, too_many(count, trials)) for count in counts]
    yield "lifts of 3 and 1 told apart", [(int((p_value < 0.05).sum()), False) for *_, p_value in unequal]


def shifts_alone(labels: Source, trials: int) -> Rows:
    """How often the p-value of `Chance` is at most 0.05, which has no target: it shows why a verdict needs more."""
    on, protocols = labels(np.random.default_rng(0)), [ev.AUC(), ev.PAdf()]
    for name, kind in {"random walk": random_walk, "closed walk": closed_walk, "rising clock": clock}.items():
        counts = np.zeros(2, dtype=int)
        for seed in range(trials):
            scores, chance = kind(np.random.default_rng(seed), on), ev.Chance(19, seed, "all")
            result = ev.evaluate(scores, on.labels, protocols, joins=on.joins, chance=chance)
            counts += [result[f"{key}_p_value"] <= 0.05 for key in ("auc/pr", "padf_0.9/f1")]
        yield name, [(int(count), False) for count in counts]


PARTS: dict[str, Callable[[Source, int], Rows]] = {
    "blind": lambda labels, trials: fooled(KINDS, labels, trials),
    "cunning": lambda labels, trials: fooled(CUNNING, labels, trials),
    "power": power,
    "compare": told_apart,
    "chance": shifts_alone,
}


def shift_passes(kind: Kind, labels: Source, model_each: bool, seed: int) -> list[bool]:
    """Whether the shift test passes on point-wise F1, and whether it would if each recording were shifted alone."""
    random = np.random.default_rng(seed)
    on = labels(random)
    scores = kind(random, on)
    if model_each:
        parts = zip(np.split(scores, on.joins), np.split(on.labels, on.joins), strict=True)
        models = [scored_series(*part, None, []) for part in parts]
    else:
        models = [scored_series(scores, on.labels, None, on.joins)]

    def passes(offsets: list[np.ndarray]) -> bool:
        by_model = [measurer(x, [ev.PointWise()])(with_unshifted(own)) for x, own in zip(models, offsets, strict=True)]
        values = np.mean([each["pointwise/f1"] for each in by_model], 0)
        return shift_p_value(values[0], values[1:], 1) <= 0.05

    together = [shift_offsets(series.truth, 199, seed) for series in models]
    alone = [random.integers(np.diff(x.truth.edges), size=own.shape) for x, own in zip(models, together, strict=True)]
    return [passes(together), passes(alone)]


def print_shift_rules(trials: int) -> None:
    """Print why recordings of one length move together. The rates have no target: no shift test stops every clock.

    Six recordings have two anomalies each, and 500 steps, or about 1,000 where lengths are unequal. The metric is
    point-wise F1. Blind scores should pass in 5% of 400 trials, give or take 2 points. The last column is a real
    detector that is 10 steps late. In percent, moved together/alone:

                               slow noise  + constants  shared noise  sine       clock      real
        unequal lengths        6.2/7.2     6.5/6.0      4.0/2.5       3.5/5.0    2.2/2.2    100/100
          a model each         5.8/5.5     5.8/5.2      4.5/5.0       3.5/4.8    3.0/2.2    99.5/100
          late anomalies       4.0/5.0     6.2/6.2      8.8/8.2       13.8/13.8  100/100    100/100
        one length             7.0/6.0     4.0/4.5      4.2/4.2       3.2/4.0    3.2/3.2    72.5/100
          late anomalies       5.0/3.5     4.0/4.0      4.5/10.5      5.8/25.5   29.2/99.2  74.2/100
          shared incidents     6.0/7.0     4.0/5.2      6.2/27.3      5.8/40.8   6.2/39.0   9.8/100
            and a model each   7.8/6.2     7.8/6.2      6.5/18.2      5.8/21.2   6.2/24.5   10.8/99.2
          of 150 steps         5.0/6.8     4.2/4.8      4.2/4.5       8.2/7.0    0.0/1.8    0.0/52.0
    """
    print(f"\n| Passes in {trials}: together / alone | {' | '.join(SHIFTED)} |\n|---|{'---:|' * len(SHIFTED)}")
    for title, case in SEVERAL.items():
        counts = [np.sum([shift_passes(kind, *case, seed) for seed in range(trials)], 0) for kind in SHIFTED.values()]
        cells = [f"{together / trials:.1%} / {alone / trials:.1%}" for together, alone in counts]
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


def seconds_of_verdict(on: Labels) -> float:
    """CPU seconds with the default protocols and seven baselines, two of them with five seeds."""
    random = np.random.default_rng(0)
    baselines = {name: detector(random, on, 1).astype(np.float32) for name in "abcd"}
    baselines["seeded"] = np.stack([detector(random, on, 1) for _ in range(5)]).astype(np.float32)
    baselines |= {"random": random.random((5, len(on.labels)), np.float32), "position": on.step}
    protocols = [ev.PointWise(), ev.PA(), ev.PAK(), ev.PAKArea(), ev.PAdf(), ev.AUC(), ev.VUS(on.window)]
    scores, start = detector(random, on, 2).astype(np.float32), time.process_time()
    ev.judge(scores, on.labels, baselines, protocols, joins=on.joins)
    return time.process_time() - start


def main() -> int:
    sources = {name: lambda _, name=name: real(name) for name in ("msl", "smap", *MACHINES)} | AWKWARD
    parts, parser = [*PARTS, *RATES, "shifts", "speed"], argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=f"any of {', '.join(parts)}")
    parser.add_argument("--labels", nargs="+", choices=[*sources, "real", "invented"], default=["real"])
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--only", default="", help="of rates and detected, the rows whose title holds this")
    options = parser.parse_args()
    groups = {"real": ["msl", "smap", *MACHINES], "invented": list(AWKWARD)}
    names, missed = [name for given in options.labels for name in groups.get(given, [given])], False
    for part in options.parts:
        if part == "speed":
            for name in names:
                print(f"{name}: {seconds_of_verdict(sources[name](np.random.default_rng(0))):.2f} s")
            continue
        if part == "shifts":
            print_shift_rules(options.trials)
            continue
        if part in RATES:
            heading = f"Passes of {options.trials // 2} each: {' / '.join(PRIMARY)}"
            print(f"\n| Scores | {heading} | Rate | 95% interval |\n|---|---:|---:|---:|")
            counts = [print_rate(*case, options.trials) for case in RATES[part]() if options.only in case[0]]
            missed |= part == "rates" and any(too_many(count, options.trials) for count in counts)
            continue
        titles = "PR AUC / PAdf" if part == "chance" else " / ".join(PRIMARY)
        print(f"\n| Of {options.trials}: {titles} | {' | '.join(names)} |\n|---|{'---:|' * len(names)}")
        for row in zip(*(PARTS[part](sources[name], options.trials) for name in names), strict=True):
            cells = [" / ".join(f"**{count}**" if bad else str(count) for count, bad in cell) for _, cell in row]
            print(f"| {row[0][0]} | {' | '.join(cells)} |", flush=True)
            missed |= any(bad for _, cell in row for _, bad in cell)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
