"""The sentence with which a leaderboard opens: who leads, over whom that is shown, and where evidence is lacking."""

from collections import defaultdict
from collections.abc import Iterable

from ...sweep.result_rows import ResultRow
from ...tables import in_words, number_text
from ..datasets import DatasetRows
from ..random_row import is_random
from ..standings import Standings
from .wording import short_title

# With more datasets, the sentence names them in place of the rows. Each dataset's section has its own in any case.
MOST_DATASETS = 3
MOST_NAMES = 6


def opening(standings: Standings, datasets: list[DatasetRows]) -> str:
    """The sentence on all `datasets`. It is about the focus where there is one, and else about each leader."""
    if not datasets:
        return "No run could be ranked."
    if len(datasets) > MOST_DATASETS:
        clauses = _of_many(standings, datasets)
    else:
        clauses = [_of_one(standings, dataset, MOST_NAMES // len(datasets)) for dataset in datasets]
    tested = [dataset for dataset in datasets if _is_tested(standings, dataset)]
    if alone := list(dict.fromkeys(row.name for dataset in tested for row in dataset.rows if row.has_one_seed)):
        clauses.append(f"one seed is all there is of {in_words(alone, 3)}, so another seed may rank otherwise")
    return f"By {short_title(standings.primary)}, {'; '.join(clauses)}."


def _of_one(standings: Standings, dataset: DatasetRows, most: int) -> str:
    ranked, key = standings.ranked(dataset), standings.primary.key
    subject, leader = _subject(standings, dataset), ranked[0]
    if len(ranked) == 1:
        return f"{_named(leader)} has {number_text(leader.mean(key))} on {dataset.name}, with nothing to compare"
    place = "shares the lead" if ranked[1].mean(key) == leader.mean(key) else "leads"
    if subject.mean(key) != leader.mean(key):
        place = f"ranks {ranked.index(subject) + 1} of {len(ranked)}"
    value = number_text(subject.mean(key)) or "undefined"
    if place.startswith("ranks"):
        value += f", where {_named(leader)} leads with {number_text(leader.mean(key))}"
    start = f"{_named(subject)} {place} on {dataset.name} ({value})"
    if not _is_tested(standings, dataset):
        why = "there are too few anomalies or draws to test that" if standings.evidence else "nothing was tested"
        return f"{start}, but {why}"

    sides = _sides(standings, dataset)
    shown = [f"{word} than {_names(sides[side], most)}" for side, word in ((1, "better"), (-1, "worse")) if sides[side]]
    text = f"{start} and is shown to be {', and '.join(shown)}" if shown else start
    if sides[0]:
        others = _names(sides[0], most) if shown else "any other row"
        blind = ", random scores included" * any(is_random(row) and row.name not in others for row in sides[0])
        text += f", but there is too little evidence to tell it from {others}{blind}"
    if (bar := dataset.row_to_beat) is not None:
        better = [row for row in ranked if row is not bar and standings.side(dataset, row, bar) > 0]
        text += f"; {_names(better, most) or 'no row'} {'are' if len(better) > 1 else 'is'} shown to beat {bar.name}"
        text += ", the row to beat"
    return text


def _of_many(standings: Standings, datasets: list[DatasetRows]) -> list[str]:
    led, outcomes = defaultdict(list), defaultdict(list)
    for dataset in datasets:
        led[_named(standings.ranked(dataset)[0])].append(dataset.name)
        sides = _sides(standings, dataset) if _is_tested(standings, dataset) else {1: [], 0: dataset.rows, -1: []}
        if sides[1]:
            outcomes[f"better than {'some rows' if sides[0] or sides[-1] else 'every other row'}"].append(dataset.name)
        if sides[-1]:
            outcomes["worse than some rows"].append(dataset.name)
        if not (sides[1] or sides[-1]):
            outcomes[""].append(dataset.name)
    leaders = sorted(led, key=lambda name: -len(led[name]))
    clauses = [f"{name} leads on {in_words(led[name], 3)}" for name in leaders[:4]]
    clauses += [f"others lead on {sum(len(led[name]) for name in leaders[4:])} more"] * (len(leaders) > 4)
    focus = {each.focus.name for each in datasets if each.focus}
    subject = min(focus, default="the leader")
    if focus and not all(each.focus for each in datasets):
        subject += ", or the leader where it did not run,"
    unknown = outcomes.pop("", [])
    if outcomes:
        shown = [f"{outcome} on {in_words(names, 3)}" for outcome, names in sorted(outcomes.items())]
        clauses.append(f"{subject} is shown to be {', and '.join(shown)}")
    return clauses + [f"there is too little evidence on {in_words(unknown, 3)}"] * bool(unknown)


def _subject(standings: Standings, dataset: DatasetRows) -> ResultRow:
    return dataset.focus or standings.ranked(dataset)[0]


def _is_tested(standings: Standings, dataset: DatasetRows) -> bool:
    return any(each.against for each in standings.evidence.get(dataset, {}).values())


def _sides(standings: Standings, dataset: DatasetRows) -> dict[int, list[ResultRow]]:
    """The rows that the subject is shown to beat under 1, those that beat it under -1, and the others under 0."""
    subject = _subject(standings, dataset)
    sides = {row: standings.side(dataset, subject, row) for row in standings.ranked(dataset) if row is not subject}
    return {side: [row for row in sides if sides[row] == side] for side in (1, 0, -1)}


def _named(row: ResultRow) -> str:
    return row.name + ", with a leak or look-ahead," * bool(row.caveats)


def _names(rows: Iterable[ResultRow], most: int) -> str:
    return in_words([row.name for row in rows], most)
