"""How often `compare_all` names a false winner among equal detectors, and how often it finds a true one.

python benchmarks/seeds.py [--trials N] [--only TEXT]. Prints a Markdown table, and exits with 1 if a rate of false
winners is above 5% by more than sampling error. Labels and scores are invented, and the metric is VUS-PR.
"""

import argparse
import sys
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.stats import binom, binomtest

from tsadlab.evaluation import VUS
from tsadlab.evaluation.verdict import ModelScores
from tsadlab.evaluation.verdict.all_pairs import Contest
from tsadlab.evaluation.verdict.intervals import difference

SLOTS, SLOT_STEPS = 30, 80
# By how many deviations of its noise a detector's scores rise on the anomalies, and the better one's.
LIFT, BETTER_LIFT = 1.5, 3.0


class Case(NamedTuple):
    """So many `detectors` and `seeds`. A seed moves the lift by `spread`; `unequal` lowers that to a tenth by steps."""

    detectors: int
    seeds: int
    spread: float
    unequal: bool = False

    def __str__(self) -> str:
        spread = f"{self.spread / 10:g} to {self.spread:g}" if self.unequal else f"{self.spread:g}"
        return f"{self.detectors} | {self.seeds} | {spread}"


CASES = [
    Case(2, 2, 0.5, unequal=True),
    Case(2, 3, 0.5, unequal=True),
    Case(2, 3, 0.5),
    Case(3, 3, 0.5, unequal=True),
    Case(5, 2, 0.2),
    Case(5, 3, 0),
    Case(5, 3, 0.2),
    Case(5, 3, 0.5),
    Case(5, 5, 0.5),
    Case(20, 3, 0.2),
    Case(20, 3, 0.5, unequal=True),
]


def invent_labels(random: np.random.Generator) -> np.ndarray:
    """An anomaly of 5 to 15 steps in each slot."""
    starts, lengths = random.integers(10, 55, (SLOTS, 1)), random.integers(5, 16, (SLOTS, 1))
    step = np.arange(SLOT_STEPS)
    return ((step >= starts) & (step < starts + lengths)).ravel()


def invent_seeds(random: np.random.Generator, labels: np.ndarray, lift: float, spread: float, seeds: int) -> np.ndarray:
    """(seeds, T) slow noise, half of it shared by the seeds, that each seed raises on the anomalies by its own lift."""
    noise = lfilter([0.6], [1, -0.8], random.normal(size=(1 + seeds, len(labels))))
    return (noise[0] + noise[1:]) / np.sqrt(2) + random.normal(lift, spread, (seeds, 1)) * labels


def trial(case: Case, seed: int) -> list[float]:
    """Whether any equal pair is told apart: by `compare_all`'s steps, and by `compare`'s on the first seeds.

    Then, with a better detector in place of the first, the share of the others that it is shown to beat, and its lead.
    """
    random = np.random.default_rng([seed, case.detectors, case.seeds])
    labels = invent_labels(random)
    spreads = case.spread * np.geomspace(1, 0.1 if case.unequal else 1, case.detectors)
    stacks = [invent_seeds(random, labels, LIFT, spread, case.seeds) for spread in spreads]
    contest = Contest([ModelScores(stacks[0], labels, (), [VUS(10)])], None, seed, 499)
    drawn = dict(enumerate(contest.of_scores([ModelScores(each, labels)], "") for each in stacks))
    pairs = list(combinations(drawn, 2))
    false_winner = any(gap.side for gap in contest.differences(drawn, pairs))
    single = [contest.of_scores([ModelScores(each[0], labels)], "") for each in stacks]
    plain_winner = any(difference(first, second, 1).side for first, second in combinations(single, 2))

    better = invent_seeds(random, labels, BETTER_LIFT, spreads[0], case.seeds)
    drawn[0] = contest.of_scores([ModelScores(better, labels)], "")
    gaps = contest.differences(drawn, pairs)[: case.detectors - 1]
    return [false_winner, plain_winner, *np.mean([(gap.side > 0, gap.value) for gap in gaps], 0)]


def main() -> int:
    """Equal detectors raise their noise on 30 anomalies by 1.5 deviations, give or take the spread from seed to seed.

    A range is a spread that differs between detectors. Then one detector gets 3 deviations, which gives it the true
    lead, and "found" is the share of the others that it is shown to beat. With 200 trials it prints:

        Detectors  Seeds  Spread       Any false winner      On one seed  True lead  Found
        2          2      0.05 to 0.5  4.0% (1.7% to 7.7%)   30%          0.37       54%
        2          3      0.05 to 0.5  6.0% (3.1% to 10.2%)  30%          0.37       90%
        2          3      0.5          3.0% (1.1% to 6.4%)   46%          0.37       38%
        3          3      0.05 to 0.5  3.5% (1.4% to 7.1%)   41%          0.38       79%
        5          2      0.2          0.0% (0.0% to 1.8%)   68%          0.39       28%
        5          3      0            0.0% (0.0% to 1.8%)   18%          0.39       97%
        5          3      0.2          0.0% (0.0% to 1.8%)   56%          0.39       70%
        5          3      0.5          0.0% (0.0% to 1.8%)   96%          0.37       15%
        5          5      0.5          1.5% (0.3% to 4.3%)   96%          0.37       40%
        20         3      0.2          0.0% (0.0% to 1.8%)   100%         0.39       40%
        20         3      0.05 to 0.5  1.0% (0.1% to 3.6%)   100%         0.37       29%
    """
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--only", default="", help="the rows that start with this, such as '5 | 3'")
    options, missed = parser.parse_args(), False
    print("| Detectors | Seeds | Spread | Any false winner | With `compare` on one seed | True lead | Found |")
    print(f"|{'---:|' * 7}")
    for case in (case for case in CASES if str(case).startswith(options.only)):
        false, plain, found, lead = np.mean([trial(case, seed) for seed in range(options.trials)], 0)
        count = round(false * options.trials)
        low, high = binomtest(count, options.trials).proportion_ci()
        print(
            f"| {case} | {false:.1%} ({low:.1%} to {high:.1%}) | {plain:.0%} | {lead:.2f} | {found:.0%} |", flush=True
        )
        missed |= binom.sf(count - 1, options.trials, 0.05) < 0.005
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
