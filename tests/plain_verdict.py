"""The verdict of docs/verdict.md in plain NumPy, to be read from top to bottom. Nothing here imports tsadlab.

Every shift and every draw is laid out as a series and measured anew. All models' steps lie end to end in arrays (T,).
`metric(scores, labels, recording)` is any metric from 0 to 1 for which higher is better. The blind scores are made in
plain_blind_scores.py. tests/evaluation/test_plain_verdict.py holds `judge` to this.

It is told the period at which the spectrum peaks. It leaves out uneven times, fixed thresholds, metrics that are
undefined or better when lower, the correction of the other metrics, more than 128 recordings, and given baselines named
"random" or "position". tests/evaluation/test_draws.py holds each protocol's fast draws to literal ones.
"""

import random

import numpy as np
from plain_blind_scores import anomaly_groups, clocks, rearrangements, seeded, steps_by, time_blocks
from scipy import stats

LEVEL = 0.05
EQUAL = 1e-9


def verdict(scores, data, baselines, metric, seed, draws, shifts):
    """The finding, the metric with its interval, and under "against" a row for each baseline."""
    bootstrap = Bootstrap(data, metric, draws, seed)
    if bootstrap.count < 5 or shifts < 19 or draws < 39:
        return {"finding": "untested"}
    own, own_dependence = bootstrap.values([scores]), bootstrap.dependence([scores])

    # Against blind scores many tests must pass together, so none is widened. The simple ones are one-sided.
    blind = {"shifts": shift_test(scores, data, metric, shifts, seed)}
    for name, clock in clocks(data).items():
        blind[name] = difference(own, bootstrap.values([clock]), bootstrap, sides=1)
    blind["random"] = difference(own, random_values(bootstrap, seed), bootstrap, sides=1)
    for name, versions in rearrangements(scores, data, seed):
        strongest = max(map(bootstrap.values, versions), key=lambda values: values[0])
        blind[name] = difference(own, strongest, bootstrap, sides=2)
        # These blur even a clock a little, so they must cost a tenth of what shifts cost.
        if name not in ("moved_nearby", "moved_by_cycle"):
            blind[name]["beaten"] &= abs(blind[name]["difference"]) >= 0.1 * abs(blind["shifts"]["difference"])

    given = {}
    for name, seeds in baselines.items():
        dependence = max(own_dependence, bootstrap.dependence(seeds))
        given[name] = difference(own, bootstrap.values(seeds), bootstrap, sides=2, dependence=dependence)

    if not all(row["beaten"] for row in blind.values()):
        finding = "no_evidence"
    else:
        finding = "beats_baselines" if given and all(row["beaten"] for row in given.values()) else "beats_chance"
    low, high, _ = interval(own, bootstrap, 2, own_dependence, lowest=0)
    return {"finding": finding, "value": own[0], "low": low, "high": high, "against": blind | given}


def shift_test(scores, data, metric, shifts, seed):
    """Rotate each recording's scores, those of one length by the same amount, and count how often that does as well."""
    by_model = []
    for model in steps_by(data.model):
        parts = [scores[model][steps] for steps in steps_by(data.recording[model])]
        dice = {len(part): random.Random(f"{seed}/{len(part)}") for part in parts}
        amounts = [dict.fromkeys(dice, 0), *({n: die.randrange(n) for n, die in dice.items()} for _ in range(shifts))]
        moved = [np.concatenate([np.roll(part, row[len(part)]) for part in parts]) for row in amounts]
        by_model.append([metric(each, data.labels[model], data.recording[model]) for each in moved])
    values = np.mean(by_model, axis=0)
    leads = np.sort(values[0] - values[1:])
    p_value = (1 + (leads <= EQUAL).sum()) / (1 + shifts)
    outer = (1 + shifts) // 20 - 1
    row = {"value": values[1:].mean(), "difference": leads.mean(), "low": leads[outer], "high": leads[-1 - outer]}
    return row | {"p_value": p_value, "beaten": p_value <= LEVEL}


class Bootstrap:
    """Draws of whole units with replacement. All scores are measured on the same draws."""

    def __init__(self, data, metric, draws, seed):
        self.data, self.metric = data, metric
        self.is_by_block = data.model.max() + 1 < 10 and len(set(data.recording[data.labels])) < 10
        if self.is_by_block:
            self.units = time_blocks(data)
        else:
            self.units = steps_by(data.model if data.model.max() + 1 >= 10 else data.recording)
        self.owner = np.array([data.model[unit[0]] for unit in self.units])
        anomalous = np.array([data.labels[unit].sum() for unit in self.units])
        self.has_anomaly, self.count = anomalous > 0, np.count_nonzero(anomalous)

        # How often each draw holds each unit. Row 0 is the data as it is. Units with an anomaly are drawn apart.
        self.copies, random = np.ones((1 + draws, len(self.units)), int), seeded(seed, "draws")
        for kind in filter(np.any, (self.has_anomaly, ~self.has_anomaly)):
            self.copies[1:, kind] = random.multinomial(kind.sum(), np.full(kind.sum(), 1 / kind.sum()), draws)

        # Unequal units count as fewer. Models weigh the same, and their units by the root of their anomalous steps.
        roots = np.sqrt(anomalous)
        self.effective_count = np.exp(stats.entropy(roots / np.bincount(self.owner, roots)[self.owner]))

    def values(self, seeds):
        """(1 + draws,) the metric in each row of `copies`, as a mean over the score vectors `seeds`."""
        return np.array([self._value(seeds, copies) for copies in self.copies])

    def _value(self, seeds, copies):
        values, weights = [], []
        for model in np.unique(self.owner[self.has_anomaly & (copies > 0)]):
            drawn = [self.units[index] for index in np.repeat(np.arange(len(copies)), copies * (self.owner == model))]
            steps = np.concatenate(drawn)
            # Each drawn unit starts a recording, so no segment runs on into the next.
            piece = np.repeat(np.arange(len(drawn)), list(map(len, drawn)))
            recording = piece * len(self.data.labels) + self.data.recording[steps]
            values.append(np.mean([self.metric(each[steps], self.data.labels[steps], recording) for each in seeds]))
            # A model counts by the share of its anomalies that was drawn.
            weights.append(copies[self.has_anomaly & (self.owner == model)].mean())
        return np.average(values, weights=weights)

    def dependence(self, seeds):
        """The factor by which draws of blocks understate the variance, since neighbours share slow noise."""
        if not self.is_by_block:
            return 1
        pairs = list(zip(steps_by(self.data.model), anomaly_groups(self.data), strict=True))
        return np.mean([understated(x[own], self.data.labels[own], groups) for x in seeds for own, groups in pairs])


def understated(scores, labels, groups):
    """Lay the `groups` of anomalies over the noise at 512 places: the true variance of their mean over the seen one."""
    if len(groups) < 2:
        return 1
    ranks = stats.rankdata(-scores, "max")
    noise = ranks - np.where(labels, ranks[labels].mean(), ranks[~labels].mean())
    places = np.arange(512)[:, None] * len(noise) // 512
    means = np.array([noise.take(places + np.arange(*group), mode="wrap").mean(1) for group in groups])
    return np.clip(means.mean(0).var(ddof=1) / (means.var(0, ddof=1).mean() / len(groups)), 1, 4)


def random_values(bootstrap, seed):
    """The mean over 5 to 30 vectors of uniform noise, until its standard error is safely under 0.01."""
    found, steps = [], len(bootstrap.data.labels)
    for count in range(1, 31):
        found.append(bootstrap.values([seeded(seed, "random", count - 1).random(steps, np.float32)]))
        if count >= 5 and stats.sem([values[0] for values in found]) * (1 + 10 / count) < 0.01:
            break
    return np.mean(found, axis=0)


def difference(own, other, bootstrap, sides, dependence=None):
    """A row of the verdict, from two detectors' values on the same draws."""
    gap = own - other
    low, high, p_value = interval(gap, bootstrap, sides, dependence, lowest=-1)
    if sides == 1 and gap[0] < 0:
        p_value = max(p_value, 1 - p_value)
    row = {"value": other[0], "difference": gap[0], "low": low, "high": high}
    return row | {"p_value": p_value, "beaten": gap[0] > 0 and p_value < LEVEL}


def interval(values, bootstrap, sides, dependence, lowest):
    """The percentile interval, widened as Student's t widens the normal one, and the level at which it reaches 0."""
    value, draws, units = values[0], np.sort(values[1:]), bootstrap.count
    widen, freedom = np.sqrt(units / (units - 1)), units - 1
    if dependence is not None:  # Allow for skew, slow noise and unequal units.
        widen, freedom = widen * 1.15 * np.sqrt(dependence), max(bootstrap.effective_count - 1, 1)
    # The draws against their normal scores, continued at both ends with their spread as slope.
    normal = stats.norm.ppf(np.arange(1, len(draws) + 1) / (len(draws) + 1))
    normal = np.r_[normal[0] - 1e6, normal, normal[-1] + 1e6]
    draws = np.r_[draws[0] - 1e6 * draws.std(), draws, draws[-1] + 1e6 * draws.std()]
    reach = widen * stats.t.ppf(1 - LEVEL / sides, freedom)
    low, high = np.interp([-reach, reach], normal, draws).clip(lowest, 1)
    # The normal score at which the draws leave 0 on the value's side.
    at_zero = np.interp(EQUAL, np.sort(np.sign(value) * draws), normal)
    p_value = min(sides * stats.t.cdf(at_zero / widen, freedom), 1) if abs(value) > EQUAL else 1
    return min(low, value), max(high, value), p_value
