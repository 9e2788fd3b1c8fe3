"""Labels, real and invented, and invented scores of known worth, on which `verdict.py` tries the verdict."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tsadlab import evaluation as ev
from tsadlab.data import load

Random = np.random.Generator
MACHINES = [f"machine-{name}" for name in ("1-6", "1-7", "2-1", "2-7", "3-3", "3-4")]


class Labels(NamedTuple):
    """Labels (T,) in recordings of `lengths`, and the window of VUS.

    Where anomalies follow a cycle, there are the steps' `times` in UTC and `local` times, or the `phase` (T,) in cycles
    of the data and its `period`, if that is told. `prone` (T,) marks the steps at which one can start.
    """

    labels: np.ndarray
    lengths: np.ndarray
    window: int = 100
    times: pd.DatetimeIndex | None = None
    local: pd.DatetimeIndex | None = None
    phase: np.ndarray | None = None
    period: int | None = None
    prone: np.ndarray | None = None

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


Source = Callable[[Random], Labels]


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
AWKWARD: dict[str, Source] = {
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


def scattered(random: Random, prone: np.ndarray, longest: int) -> np.ndarray:
    """Labels with 12 to 30 segments that start where `prone` (T,) holds."""
    labels = np.zeros(len(prone), dtype=bool)
    for start in random.choice(np.flatnonzero(prone), random.integers(12, 31)):
        labels[start : start + random.integers(longest // 2, longest + 1)] = True
    return labels


def hours(times: pd.DatetimeIndex) -> np.ndarray:
    return (times.hour + times.minute / 60).to_numpy()


def dated(recordings: int, days: float, minutes: int, uneven: bool = False, zone: str = "UTC") -> Source:
    """Recordings that start at any time, with anomalies in the working hours of `zone`: daily, or on a few weekdays.

    The first starts in February or March, so that one of some weeks may cross the change to summer time.
    """

    def labels(random: Random) -> Labels:
        steps, first = round(days * 1440 / minutes), pd.Timestamp("2024-02-10", tz="UTC")
        starts = 10 * days * 1440 * np.arange(recordings) + random.integers(28 * 1440, size=recordings)
        gaps = random.exponential(minutes, (recordings, steps)) if uneven else np.full((recordings, steps), minutes)
        times = first + pd.to_timedelta((starts[:, None] + gaps.cumsum(1)).ravel(), "min")
        local = times.tz_convert(zone)
        weekdays = [range(7), range(5), random.choice(7, 3, replace=False)][random.integers(3)]
        prone = (hours(local) >= 9) & (hours(local) < 9 + random.choice([2, 6])) & local.day_of_week.isin(weekdays)
        marks = scattered(random, prone, max(60 // minutes, 2))
        return Labels(marks, np.full(recordings, steps), 4, times.tz_localize(None), local, prone=prone)

    return labels


def cyclic(recordings: int, is_told: bool, every_cycle: bool = False) -> Source:
    """Recordings without times that start at any phase of the data's cycle, with anomalies early in a cycle."""

    def labels(random: Random) -> Labels:
        steps, period = 3000 // recordings, random.uniform(30, 90)
        phase = (np.arange(steps) / period + random.random((recordings, 1))).ravel()
        prone = phase % 1 < 0.2
        marks = phase % 1 < 0.1 if every_cycle else scattered(random, prone, 6)
        told = round(period) if is_told else None
        return Labels(marks, np.full(recordings, steps), 10, phase=phase, period=told, prone=prone)

    return labels


DATED: dict[str, Source] = {
    "12 recordings of 2 days": dated(12, 2, 10),
    "40 recordings of 12 hours": dated(40, 0.5, 10),
    "10 days": dated(1, 10, 5),
    "6 weeks": dated(1, 42, 20),
    "3 recordings of 2 weeks, uneven times": dated(3, 14, 20, uneven=True),
    "6 weeks in Los Angeles": dated(1, 42, 20, zone="America/Los_Angeles"),
}
CYCLIC: dict[str, Source] = {
    "1 recording": cyclic(1, True),
    "12 recordings": cyclic(12, True),
    "1 recording, period not told": cyclic(1, False),
    "12 recordings, period not told": cyclic(12, False),
    "in every cycle": cyclic(1, True, every_cycle=True),
}


def noisy(random: Random, on: Labels, pattern: np.ndarray) -> np.ndarray:
    """`pattern` (T,) with white or slow noise, from none to half its own deviation."""
    noise = slow_noise(random, on, random.choice([0, 0.9]))
    return pattern + random.choice([0, 0.1, 0.5]) * pattern.std() * noise


def wave(random: Random, on: Labels, phase: np.ndarray) -> np.ndarray:
    """A cosine of `phase` (T,), in cycles, whose crest lies about where the anomalies are."""
    crest = np.angle(np.exp(2j * np.pi * phase[on.labels]).mean()) + 0.2 * random.normal()
    return np.cos(2 * np.pi * phase - crest)


def prone_share(on: Labels, kinds: np.ndarray) -> np.ndarray:
    """(T,) for each step, the share of the steps of its kind (T,) at which an anomaly can start."""
    return pd.Series(on.prone).groupby(np.asarray(kinds)).transform("mean").to_numpy()


def with_noise(patterns: dict[str, Kind]) -> dict[str, Kind]:
    return {name: lambda random, on, of=of: noisy(random, on, of(random, on)) for name, of in patterns.items()}


# These know at which times or phases anomalies tend to come.
CALENDAR = with_noise(
    {
        "cosine of the hour": lambda random, on: wave(random, on, on.local.hour.to_numpy() / 24),
        "box over the working hours": lambda random, on: 1.0 * (prone_share(on, on.local.hour) > 0),
        "weekday": lambda random, on: prone_share(on, on.local.day_of_week),
        "hour and weekday": lambda random, on: prone_share(on, on.local.hour + 24 * on.local.day_of_week),
    }
)
PHASE = with_noise(
    {
        "cosine at the period": lambda random, on: wave(random, on, on.phase),
        "box at the period": lambda random, on: 1.0 * (on.phase % 1 < 0.25),
        "sawtooth at the period": lambda random, on: -(on.phase % 1),
    }
)


def one_of(sources: dict[str, Source]) -> Source:
    return lambda random: list(sources.values())[random.integers(len(sources))](random)


def with_rhythm(random: Random, on: Labels, lift: float) -> np.ndarray:
    """A real detector whose scores also rise and fall by day or by cycle, at any phase."""
    phase = on.phase if on.local is None else hours(on.local) / 24
    return detector(random, on, lift, 0.5) + np.cos(2 * np.pi * (phase + random.random()))


def blind_cases() -> Iterator[tuple[str, Kind, Source]]:
    """Each kind of blind scores, on labels that favour it. Of 200 trials, half under VUS-PR and half under PAdf:

    - 1.5% pass for a box at the data's period, the hour and weekday together, and a box over the anomalies' stretch.
    - 1.0% pass for a sawtooth at the period.
    - 0.5% pass for a cosine at the period, and a pulse at the round steps where anomalies start.
    - None passes for the other kinds, which leaves a 95% interval of 0% to 1.8%.
    """
    for kinds, on in [(CALENDAR, DATED), (PHASE, CYCLIC), (KINDS | CUNNING, AWKWARD)]:
        yield from ((name, kind, one_of(on)) for name, kind in kinds.items())


def real_cases() -> Iterator[tuple[str, Kind, Source]]:
    """Noise that is raised on the anomalies. Of 200 trials, so many beat chance:

    Anomalies come             The scores also have  Raised by 3 deviations  By 1.5
    in no cycle                                      97.5%                   77.0%
    in working hours                                 97.0%                   73.0%
    in working hours           a daily rhythm        93.0%                   40.5%
    at one phase of the cycle                        100%                    96.5%
    at one phase of the cycle  that rhythm           100%                    57.0%
    """
    in_some_cycles = {name: labels for name, labels in CYCLIC.items() if name != "in every cycle"}
    for lift in (3, 1.5):
        plain, rhythmic = partial(detector, lift=lift, memory=0.5), partial(with_rhythm, lift=lift)
        yield f"lift {lift}, no cycle", plain, one_of(AWKWARD)
        for name, on in {"working hours": DATED, "one phase": in_some_cycles}.items():
            yield f"lift {lift}, anomalies at {name}", plain, one_of(on)
            yield f"lift {lift} and a rhythm, anomalies at {name}", rhythmic, one_of(on)


def closed_walk(random: Random, on: Labels) -> np.ndarray:
    """A random walk that returns to its start in each recording, so that no shift of it is special."""
    return np.concatenate([(steps - steps.mean()).cumsum() for steps in np.split(white_noise(random, on), on.joins)])


def fleet(random: Random, low: float = 0, shared: bool = False, steps: int = 500) -> Labels:
    """Six recordings of one length, each with two segments after the share `low` of it: the same two if `shared`."""
    slot = np.arange(steps) // 15
    parts = [np.isin(slot, random.choice(np.arange(int(low * slot[-1]), slot[-1]), 2, replace=False)) for _ in range(6)]
    return Labels(np.concatenate(parts[:1] * 6 if shared else parts), np.full(6, steps))


def shared_noise(random: Random, on: Labels) -> np.ndarray:
    """Slow noise that all recordings have at the same step, plus half as much of their own."""
    return slow_noise(random, on, 0.95)[on.step] + 0.5 * slow_noise(random, on, 0.95)


def lagging(random: Random, on: Labels) -> np.ndarray:
    """A real detector that rises by 3 deviations, 10 steps late."""
    return slow_noise(random, on, 0.5) + 3 * np.roll(on.labels, 10)


# Labels on six recordings, and whether each has a model of its own.
SEVERAL: dict[str, tuple[Source, bool]] = {
    "unequal lengths": (lambda random: placed(random, 6, 2, 0, 1), False),
    "unequal lengths, a model each": (lambda random: placed(random, 6, 2, 0, 1), True),
    "unequal lengths, late anomalies": (lambda random: placed(random, 6, 2, 0.6, 1), False),
    "one length": (fleet, False),
    "one length, late anomalies": (partial(fleet, low=0.6), False),
    "one length, shared incidents": (partial(fleet, shared=True), False),
    "one length, shared incidents, a model each": (partial(fleet, shared=True), True),
    "one length of 150 steps": (partial(fleet, steps=150), False),
}
SHIFTED: dict[str, Kind] = {
    "slow noise": partial(slow_noise, memory=0.95),
    "plus a constant each": lambda random, on: slow_noise(random, on, 0.95) + 3 * constants(random, on),
    "shared noise": shared_noise,
    "sine": KINDS["sine"],
    "clock": lambda random, on: on.share + 0.1 * white_noise(random, on),
    "real, 10 steps late": lagging,
}
