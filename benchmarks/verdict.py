"""Try to fool the verdict, and measure its power and speed: `python benchmarks/verdict.py [PART ...]`.

Needs the labels of MSL, SMAP and six SMD machines, which are downloaded if they are missing. Prints Markdown tables,
and exits with 1 if a rate misses its target by more than sampling error.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.stats import binom

from tsadlab import evaluation as ev
from tsadlab.data import load

Random = np.random.Generator
MACHINES = [f"machine-{name}" for name in ("1-6", "1-7", "2-1", "2-7", "3-3", "3-4")]
LEADS = {"VUS-PR": "vus/pr", "PAdf": "padf_0.9/f1"}


class Labels(NamedTuple):
    """Labels (T,) in recordings of `lengths`, and the window of VUS."""

    labels: np.ndarray
    lengths: np.ndarray
    window: int = 100

    @property
    def joins(self) -> list[int]:
        return self.lengths.cumsum()[:-1].tolist()

    @property
    def protocols(self) -> list:
        return [ev.VUS(self.window), ev.PAdf()]

    @property
    def step(self) -> np.ndarray:
        return np.concatenate([np.arange(length) for length in self.lengths])

    @property
    def share(self) -> np.ndarray:
        return self.step / self.each(self.lengths)

    def each(self, values: np.ndarray) -> np.ndarray:
        """(T,) from one value for each recording."""
        return np.repeat(values, self.lengths)


@cache
def real(name: str) -> Labels:
    entities = (load("smd", entities=[name]) if name in MACHINES else load(name)).entities
    period = ev.estimate_period(np.concatenate([entity.train for entity in entities]))
    labels = [np.asarray(entity.labels, dtype=bool) for entity in entities]
    return Labels(np.concatenate(labels), np.array([len(each) for each in labels]), period)


def placed(random: Random, recordings: int, segments: int, low: float, high: float, first: int = 0) -> Labels:
    """Recordings of about 6,000 steps in all, each with `segments` between the shares `low` and `high` of it.

    `first` is the length of the first segment, if it is to stand out.
    """
    lengths, parts = (random.uniform(0.7, 1.3, recordings) * 6000 / recordings).astype(int), []
    for length in lengths:
        part, slot = np.zeros(length, dtype=bool), (high - low) * length / segments
        for index in range(segments):
            size = max(int(min(slot / 2, 40) * random.uniform(0.3, 1)), 1)
            start = int(low * length + index * slot + random.uniform(0, slot - size))
            part[start : start + (first if first and not index else size)] = True
        parts.append(part)
    return Labels(np.concatenate(parts), lengths, 20)


def round_starts(random: Random) -> Labels:
    labels = np.zeros(6000, dtype=bool)
    for start in random.choice(60, 12, replace=False) * 100:
        labels[start : start + 30] = True
    return Labels(labels, np.array([6000]), 20)


# Invented labels, drawn anew each time, on which some clock does well.
AWKWARD: dict[str, Callable[[Random], Labels]] = {
    "5 segments": lambda random: placed(random, 1, 5, 0, 1),
    "one long of 10": lambda random: placed(random, 1, 10, 0.1, 1, first=900),
    "12 in the middle": lambda random: placed(random, 1, 12, 0.4, 0.6),
    "12 at the end": lambda random: placed(random, 1, 12, 0.8, 1),
    "round starts": round_starts,
    "3 recordings, 2 at the start": lambda random: placed(random, 3, 2, 0, 0.2),
    "6 recordings, middle": lambda random: placed(random, 6, 1, 0.4, 0.6),
    "20 recordings, middle": lambda random: placed(random, 20, 1, 0.35, 0.65),
    "20 recordings, end": lambda random: placed(random, 20, 1, 0.7, 1),
}


def slow_noise(random: Random, on: Labels, memory: float = 0.99) -> np.ndarray:
    """Stationary, with a standard deviation of 1."""
    start = [memory * random.normal()]
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=len(on.labels)), zi=start)[0]


def white_noise(random: Random, on: Labels) -> np.ndarray:
    return random.normal(size=len(on.labels))


def random_walk(random: Random, on: Labels) -> np.ndarray:
    return white_noise(random, on).cumsum()


def constants(random: Random, on: Labels) -> np.ndarray:
    return on.each(random.normal(size=len(on.lengths)))


def anomaly_share(on: Labels) -> np.ndarray:
    return on.each(np.add.reduceat(on.labels.astype(int), [0, *on.joins]) / on.lengths)


def clock(random: Random, on: Labels) -> np.ndarray:
    """A count, a share, a count to the end or the step of the whole series, with from no noise to as much as signal."""
    time = [on.step, on.share, on.step - on.each(on.lengths), np.arange(len(on.labels))][random.integers(4)]
    return time / time.std() + random.choice([0, 0.01, 0.1, 1]) * white_noise(random, on)


def bump(random: Random, on: Labels, time: np.ndarray) -> np.ndarray:
    """A peak at about the time where the anomalies are, as someone who knew the dataset would place it."""
    where, spread = time[on.labels].mean(), time[on.labels].std()
    curve = np.exp(-(((time - where - 0.2 * spread * random.normal()) / spread) ** 2) / 4)
    return curve + random.choice([0, 0.02, 0.2]) * white_noise(random, on)


def box(random: Random, on: Labels) -> np.ndarray:
    """Noise that is raised from the earliest share at which there is an anomaly to the latest."""
    shares = on.share[on.labels]
    return ((on.share >= shares.min()) & (on.share <= shares.max())) + random.random(len(on.labels))


Kind = Callable[[Random, Labels], np.ndarray]
KINDS: dict[str, Kind] = {
    "white noise": white_noise,
    "slow noise": slow_noise,
    "random walk": random_walk,
    "rising clock": clock,
    "falling clock": lambda random, on: -clock(random, on),
    "sine": lambda random, on: np.sin(2 * np.pi * (on.step / 10 ** random.uniform(1, 4) + random.random())),
    "pulse every 100": lambda random, on: on.step % 100 == random.integers(100),
    "constant for each recording": constants,
}
# These know where anomalies tend to lie, but still never look at the data.
CUNNING: dict[str, Kind] = {
    "bump at a share": lambda random, on: bump(random, on, on.share),
    "bump at a step": lambda random, on: bump(random, on, on.step),
    "bump plus anomaly share": lambda random, on: bump(random, on, on.share) + 10 * anomaly_share(on),
    "clock plus slow noise": lambda random, on: 3 * on.share + slow_noise(random, on),
    "box over the anomalies": box,
    "pulse at round steps": lambda random, on: (on.step % 100 == 0) + random.choice([0, 0.2]) * white_noise(random, on),
    "rare random alarms": lambda random, on: random.random(len(on.labels)) < 0.02,
}


def detector(random: Random, on: Labels, lift: float, memory: float = 0.99) -> np.ndarray:
    return slow_noise(random, on, memory) + lift * on.labels


def passes(kind: Kind, labels: Callable[[Random], Labels], measure: str, trials: int) -> int:
    """How many of `trials` score vectors get a finding better than no_evidence."""
    count = 0
    for seed in range(trials):
        random = np.random.default_rng(seed)
        on = labels(random)
        scores, settings = kind(random, on), {"joins": on.joins, "measure": measure, "seed": seed, "detail": "finding"}
        count += ev.judge(scores, on.labels, None, on.protocols, **settings)["finding"] == "beats_chance"
    return count


def comparisons(on: Labels, lift: float, other_lift: float, trials: int) -> dict[str, np.ndarray]:
    """For each lead measure (4, trials): the difference of two detectors, its interval's ends and its p-value."""
    results = []
    for seed in range(trials):
        random = np.random.default_rng(seed)
        first, second = detector(random, on, lift), detector(random, on, other_lift)
        results.append(ev.compare(first, second, on.labels, on.protocols, joins=on.joins, seed=seed))
    parts = ("difference", "low", "high", "p_value")
    return {
        key: np.array([[result[f"{key}_{part}"] for result in results] for part in parts]) for key in LEADS.values()
    }


def too_many(count: int, trials: int, rate: float = 0.05) -> bool:
    """Whether `count` is beyond sampling error, by a margin that suits a table of some hundred cells."""
    return bool(binom.sf(count - 1, trials, rate) < 0.001)


# A row's title, and for each lead measure a count and whether that misses its target.
Rows = Iterator[tuple[str, list[tuple[int, bool]]]]


def fooled(kinds: dict[str, Kind], labels: Callable[[Random], Labels], trials: int) -> Rows:
    for name, kind in kinds.items():
        counts = [passes(kind, labels, measure, trials) for measure in LEADS.values()]
        yield name, [(count, too_many(count, trials)) for count in counts]


def power(labels: Callable[[Random], Labels], trials: int) -> Rows:
    counts = [passes(lambda random, on: detector(random, on, 3), labels, key, trials) for key in LEADS.values()]
    yield "slow noise + 3 on anomalies", [(count, too_many(trials - count, trials, 0.2)) for count in counts]


def told_apart(labels: Callable[[Random], Labels], trials: int) -> Rows:
    on = labels(np.random.default_rng(0))
    counts = [int((p_value < 0.05).sum()) for *_, p_value in comparisons(on, 1.5, 1.5, trials).values()]
    yield "equal detectors told apart", [(count, too_many(count, trials)) for count in counts]
    unequal = comparisons(on, 3, 1, trials).values()
    # The true difference is the mean over all trials.
    counts = [int(((gap.mean() < low) | (gap.mean() > high)).sum()) for gap, low, high, _ in unequal]
    yield "interval misses the difference", [(count, too_many(count, trials)) for count in counts]
    yield "lifts of 3 and 1 told apart", [(int((p_value < 0.05).sum()), False) for *_, p_value in unequal]


def closed_walk(random: Random, on: Labels) -> np.ndarray:
    """A random walk that returns to its start in each recording, so that no shift of it is special."""
    return np.concatenate([(steps - steps.mean()).cumsum() for steps in np.split(white_noise(random, on), on.joins)])


def shifts_alone(labels: Callable[[Random], Labels], trials: int) -> Rows:
    """How often the p-value of `Chance` is at most 0.05, which has no target: it shows why a verdict needs more."""
    on, protocols = labels(np.random.default_rng(0)), [ev.AUC(), ev.PAdf()]
    for name, kind in {"random walk": random_walk, "closed walk": closed_walk, "rising clock": clock}.items():
        counts = np.zeros(2, dtype=int)
        for seed in range(trials):
            scores, chance = kind(np.random.default_rng(seed), on), ev.Chance(19, seed, "all")
            result = ev.evaluate(scores, on.labels, protocols, joins=on.joins, chance=chance)
            counts += [result[f"{key}_p_value"] <= 0.05 for key in ("auc/pr", "padf_0.9/f1")]
        yield name, [(int(count), False) for count in counts]


PARTS: dict[str, Callable[[Callable[[Random], Labels], int], Rows]] = {
    "blind": lambda labels, trials: fooled(KINDS, labels, trials),
    "cunning": lambda labels, trials: fooled(CUNNING, labels, trials),
    "power": power,
    "compare": told_apart,
    "chance": shifts_alone,
}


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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*PARTS, "speed"], help=f"any of {', '.join(PARTS)}, speed")
    parser.add_argument("--labels", nargs="+", choices=[*sources, "real", "invented"], default=["real"])
    parser.add_argument("--trials", type=int, default=200)
    options = parser.parse_args()
    groups = {"real": ["msl", "smap", *MACHINES], "invented": list(AWKWARD)}
    names, missed = [name for given in options.labels for name in groups.get(given, [given])], False
    for part in options.parts:
        if part == "speed":
            for name in names:
                print(f"{name}: {seconds_of_verdict(sources[name](np.random.default_rng(0))):.2f} s")
            continue
        leads = "PR AUC / PAdf" if part == "chance" else " / ".join(LEADS)
        print(f"\n| Of {options.trials}: {leads} | {' | '.join(names)} |\n|---|{'---:|' * len(names)}")
        for row in zip(*(PARTS[part](sources[name], options.trials) for name in names), strict=True):
            cells = [" / ".join(f"**{count}**" if bad else str(count) for count, bad in cell) for _, cell in row]
            print(f"| {row[0][0]} | {' | '.join(cells)} |", flush=True)
            missed |= any(bad for _, cell in row for _, bad in cell)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
