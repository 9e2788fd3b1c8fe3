"""Each protocol at one threshold, straight from its definition, in plain Python. Nothing here imports tsadlab.

Arguments are lists: `alarms` and `labels` of booleans, and the `joins` at which a recording starts.
"""

import math
from fractions import Fraction
from itertools import pairwise
from statistics import fmean, median


def ranges(flags, joins):
    found = []
    for step, flag in enumerate(flags):
        if flag and found and found[-1].stop == step and step not in joins:
            found[-1] = range(found[-1].start, step + 1)
        elif flag:
            found.append(range(step, step + 1))
    return found


def recording_of(step, joins, steps):
    return range(max([0, *(j for j in joins if j <= step)]), min([steps, *(j for j in joins if j > step)]))


def f_score(precision, recall, beta=1):
    value = (1 + beta**2) * precision * recall / (beta**2 * precision + recall) if precision * recall else 0
    return {"precision": precision, "recall": recall, f"f{beta:g}": value}


def mean(values):
    values = list(values)
    return fmean(values) if values else 0


def false_alarms(alarms, labels):
    return sum(alarm and not label for alarm, label in zip(alarms, labels, strict=True))


def credits(alarms, labels, joins, k=None, decay=None):
    """Each segment's true positives under PA%K, or under PAdf with the function `decay`."""
    result = []
    for segment in ranges(labels, joins):
        hits = [step - segment.start for step in segment if alarms[step]]
        if decay:
            result.append(len(segment) * decay(hits[0]) if hits else 0)
        else:
            result.append(len(segment) if 100 * len(hits) > Fraction(str(k)) * len(segment) else len(hits))
    return result


def adjusted(alarms, labels, joins, k=None, decay=None, precision="decayed", beta=1):
    credit = sum(credits(alarms, labels, joins, k, decay))
    counted = credit if precision == "decayed" else sum(credits(alarms, labels, joins, k=0))
    return f_score(credit / (counted + false_alarms(alarms, labels)) if credit else 0, credit / sum(labels), beta)


def event(alarms, labels, joins):
    precision = mean(labels[step] for step, alarm in enumerate(alarms) if alarm)
    return f_score(precision, mean(any(alarms[step] for step in segment) for segment in ranges(labels, joins)))


def range_based(alarms, labels, joins, alpha, cardinality, recall_bias, precision_bias, split):
    def reward(own, others, bias):
        size = len(own)
        weights = [
            {"flat": 1, "front": size - i + 1, "back": i, "middle": i if i <= size / 2 else size - i + 1}[bias]
            for i in range(1, size + 1)
        ]
        overlapping = [other for other in others if set(own) & set(other)]
        covered = sum(w for step, w in zip(own, weights, strict=True) if any(step in other for other in overlapping))
        return covered / sum(weights) / (max(len(overlapping), 1) if cardinality == "reciprocal" else 1)

    everywhere = range(len(labels))
    real = ranges(labels, everywhere if split == "both" else joins)
    predicted = ranges(alarms, joins if split == "none" else everywhere)
    recall = mean(alpha * any(alarms[s] for s in r) + (1 - alpha) * reward(r, predicted, recall_bias) for r in real)
    return f_score(mean(reward(run, real, precision_bias) for run in predicted), recall)


def overlaps(alarms, labels, joins, delta_of):
    """Segments, runs, and the overlap of each segment and its ambiguous zone with each run."""
    real, predicted, matrix = ranges(labels, joins), ranges(alarms, joins), []
    for index, segment in enumerate(real):
        recording = recording_of(segment.start, joins, len(labels))
        first, last = segment.stop, segment.stop + delta_of(segment)
        if index + 1 < len(real) and real[index + 1].start in recording and last > real[index + 1].start:
            last = real[index + 1].start - 1
        weights = dict.fromkeys(segment, 1)
        for step in range(first, last + 1) if last > first else ():
            if step in recording:
                weights[step] = 1 / (1 + math.exp(12 * (step - first) / (last - first) - 6))
        matrix.append([sum(weights.get(step, 0) for step in run) for run in predicted])
    return real, predicted, matrix


def shares(real, predicted, matrix):
    of_real = [min(sum(row) / len(segment), 1) for segment, row in zip(real, matrix, strict=True)]
    return of_real, [sum(row[column] for row in matrix) / len(run) for column, run in enumerate(predicted)]


def tapr(alarms, labels, joins, alpha, theta, delta):
    sides = shares(*overlaps(alarms, labels, joins, lambda _: delta))
    recall, precision = (mean(alpha * (s >= theta - 1e-9) + (1 - alpha) * s for s in side) for side in sides)
    return f_score(precision, recall)


def etapr(alarms, labels, joins, theta_p, theta_r, delta):
    real, predicted, matrix = overlaps(alarms, labels, joins, lambda segment: int(delta * (len(segment) - 1)))
    while True:
        of_real, of_predicted = shares(real, predicted, matrix)
        pruned = [
            [value * (r >= theta_r - 1e-9 and p >= theta_p - 1e-9) for value, p in zip(row, of_predicted, strict=True)]
            for row, r in zip(matrix, of_real, strict=True)
        ]
        if pruned == matrix:
            break
        matrix = pruned
    weights = [math.sqrt(len(run)) for run in predicted]
    precision = sum(w / sum(weights) * (1 + share) / 2 for w, share in zip(weights, of_predicted, strict=True) if share)
    return f_score(precision, mean((1 + share) / 2 if share else 0 for share in of_real))


def affiliation(alarms, labels, joins):
    """By the midpoint rule, which is exact here: the integrands are linear between multiples of a quarter step."""
    real, borders = ranges(labels, joins), [0]
    for before, after in pairwise(real):
        halfway = (before.stop + after.start) / 2
        between = sorted(join for join in joins if before.stop <= join <= after.start)
        borders.append(min(between, key=lambda join: abs(join - halfway), default=halfway))
    borders.append(len(labels))

    def times(low, high):
        return [(quarter + 0.5) / 4 for quarter in range(int(4 * low), int(4 * high))]

    def distance(time, low, high):
        return max(low - time, time - high, 0)

    precisions, recalls = [], []
    for segment, (low, high) in zip(real, pairwise(borders), strict=True):

        def further_than(gap, start, stop, low=low, high=high):
            return 1 - (min(stop + gap, high) - max(start - gap, low)) / (high - low) if gap else 1

        own, alarmed = (segment.start, segment.stop), [time for time in times(low, high) if alarms[int(time)]]
        if alarmed:
            precisions.append(mean(further_than(distance(time, *own), *own) for time in alarmed))
            gaps = {t: min(distance(t, alarm - 1 / 8, alarm + 1 / 8) for alarm in alarmed) for t in times(*own)}
            recalls.append(mean(further_than(gap, time, time) for time, gap in gaps.items()))
    return f_score(mean(precisions), sum(recalls) / len(real))


def nab(alarms, labels, joins, false_cost, miss_cost, probation):
    def sigmoid(position):
        return -1 if position > 3 else 2 / (1 + math.exp(5 * position)) - 1

    def counts(step):
        recording = recording_of(step, joins, len(labels))
        return step - recording.start >= min(math.floor(probation * len(recording)), probation * 5000)

    windows, raw = ranges(labels, joins), 0
    scored = [window for window in windows if counts(window[-1])]
    for window in scored:
        found = [sigmoid((s - window.stop) / len(window)) / sigmoid(-1) for s in window if alarms[s] and counts(s)]
        raw += max(found, default=-miss_cost)
    for step in range(len(labels)):
        if alarms[step] and not labels[step] and counts(step):
            earlier = [w for w in windows if w.stop <= step and w.start in recording_of(step, joins, len(labels))]
            width = len(earlier[-1]) - 1 if earlier else 0
            raw += false_cost * (sigmoid((step - earlier[-1][-1]) / width) if width else -1)
    return {"score": 100 * (raw + miss_cost * len(scored)) / ((1 + miss_cost) * max(len(scored), 1)), "raw": raw}


def first_alarms(alarms, labels, joins):
    return [next((step for step in segment if alarms[step]), None) for segment in ranges(labels, joins)]


def delay(alarms, labels, joins):
    pairs = list(zip(ranges(labels, joins), first_alarms(alarms, labels, joins), strict=True))
    delays = [first - segment.start for segment, first in pairs if first is not None]
    return {
        "mean": fmean(delays) if delays else math.nan,
        "median": median(delays) if delays else math.nan,
        "missed": len(pairs) - len(delays),
        "false_alarms_per_1000": 1000 * false_alarms(alarms, labels) / len(labels),
    }


def trapezoid(heights, positions):
    return sum((b - a) * (g + h) / 2 for (a, b), (g, h) in zip(pairwise(positions), pairwise(heights), strict=True))


def step_area(precisions, recalls):
    return sum((b - a) * precision for (a, b), precision in zip(pairwise([0, *recalls]), precisions, strict=True))


def range_auc(scores, labels, joins, window, cuts, paper):
    """ROC and PR area for one buffer length. An alarm is a score of at least each of the falling `cuts`."""
    soft, neighbourhoods = [0.0] * len(labels), []
    for segment in ranges(labels, joins):
        recording = recording_of(segment.start, joins, len(labels))
        near = {s for s in recording if segment.start - window // 2 <= s < segment.stop + window // 2}
        for step in near:
            gap = max(segment.start - step, step - segment[-1], 0)
            soft[step] = min(1, soft[step] + (math.sqrt(1 - gap / window) if gap else 1))
        if not paper and neighbourhoods and neighbourhoods[-1] & near:
            near |= neighbourhoods.pop()
        neighbourhoods.append(near)
    precisions, recalls, false_rates = [], [], []
    for cut in cuts:
        alarms = {step for step, score in enumerate(scores) if score >= cut}
        credit = sum(soft[step] for step in alarms)
        positives = (sum(labels) + sum(v for step, v in enumerate(soft) if paper or labels[step] or step in alarms)) / 2
        precisions.append(credit / len(alarms))
        recalls.append(min(credit / positives, 1) * mean(bool(near & alarms) for near in neighbourhoods))
        false_rates.append((len(alarms) - credit) / (len(labels) - positives))
    pr = trapezoid([1, *precisions], [0, *recalls]) if paper else step_area(precisions, recalls)
    return trapezoid([0, *recalls, 1], [0, *false_rates, 1]), pr


def normalised_affiliation(alarms, labels, joins, chance):
    plain = affiliation(alarms, labels, joins)
    precision, recall = (plain["precision"] - chance) / (1 - chance) * any(alarms), plain["recall"]
    return {
        "precision": precision,
        "recall": recall,
        "f1": recall and 2 * precision * recall / (abs(precision) + recall),
    }


def timesead(alarms, labels, joins):
    def credit(own, others):
        shared = [size for other in others if (size := len(set(own) & set(other)))]
        return (1 - 1 / len(own)) ** (len(shared) - 1) * sum(shared) / len(own) if shared else 0

    real, predicted = ranges(labels, joins), ranges(alarms, joins)
    precision = sum(len(run) * credit(run, real) for run in predicted) / max(sum(alarms), 1)
    return f_score(precision, mean(credit(segment, predicted) for segment in real))


def corrected_event(alarms, labels, joins):
    found = [any(alarms[step] for step in segment) for segment in ranges(labels, joins)]
    false_runs = sum(not any(labels[step] for step in run) for run in ranges(alarms, joins))
    quiet = 1 - false_alarms(alarms, labels) / max(len(labels) - sum(labels), 1)
    return f_score(sum(found) / max(sum(found) + false_runs, 1) * quiet, mean(found), 0.5)


def balanced_pa(alarms, labels, joins, radius):
    real, flagged = ranges(labels, joins), set()
    radius = int(mean(map(len, real)) / 2) if radius is None else radius
    for segment in real:
        flagged |= set(segment) if any(alarms[step] for step in segment) else set()
    for step in (step for step, alarm in enumerate(alarms) if alarm and not labels[step]):
        flagged |= set(range(step - radius, step + radius + 1)) & set(recording_of(step, joins, len(labels)))
    return f_score(mean(labels[step] for step in flagged), sum(labels[step] for step in flagged) / sum(labels))


def pate(alarms, labels, joins, buffers):
    results = [pate_for(alarms, labels, joins, *pair) for pair in buffers]
    return {key: mean(result[key] for result in results) for key in results[0]}


def pate_for(alarms, labels, joins, early, late):
    real, found, missed, last = ranges(labels, joins), 0, 0, -1
    for segment, following in zip(real, [*(each.start for each in real[1:]), len(labels)], strict=True):
        recording, size, middle = recording_of(segment.start, joins, len(labels)), len(segment), fmean(segment)
        first = max(recording.start, segment.start - early, last + 1)
        last = min(segment[-1] + late, following - 1, recording[-1])
        runs = ranges([alarms[step] for step in segment], ())
        found += sum(map(len, runs)) + sum(
            (last - t) / (last - middle) for t in range(segment.stop, last + 1) if alarms[t]
        )
        if not runs:
            missed += size
            continue
        found += sum((t - first) / (middle - first) for t in range(first, segment.start) if alarms[t])
        run = len(runs[0])
        for offset in (step - segment.start for step in segment if not alarms[step]):
            missed += 1 if offset <= run else 1 - sum(offset - y for y in range(run + 1)) / sum(range(size))
    return f_score(found / max(sum(alarms), 1), found and found / (found + missed))


def pate_thresholds(scores, labels, count):
    falling = sorted(set(scores), reverse=True)
    if count is None:
        return falling
    hits = [sum(label for score, label in zip(scores, labels, strict=True) if score >= cut) for cut in falling]
    kept = [cut for n, cut in enumerate(falling) if n in (0, len(hits) - 1) or len(set(hits[n - 1 : n + 2])) > 1]
    places = [Fraction(n * (len(kept) - 1), count - 1) for n in range(count)]
    return [kept[int(x)] + float(x % 1) * (kept[math.ceil(x)] - kept[int(x)]) for x in places]


def pate_area(scores, labels, joins, cuts, buffers):
    points = [(0, 1)]
    for alarms in dict.fromkeys(tuple(score >= cut for score in scores) for cut in cuts):
        point = pate_for(alarms, labels, joins, *buffers)
        if point["recall"] >= points[-1][0] - 1e-12:
            points.append((point["recall"], point["precision"]))
    return trapezoid([precision for _, precision in points], [recall for recall, _ in points])


def ucr_accuracy(scores, labels, joins, tolerance):
    results = []
    for recording in ranges([True] * len(labels), joins):
        peak = max(recording, key=scores.__getitem__)
        if own := [segment for segment in ranges(labels, joins) if segment.start in recording]:
            results.append(any(x[0] - max(len(x), tolerance) <= peak <= x[-1] + max(len(x), tolerance) for x in own))
    return mean(results)
