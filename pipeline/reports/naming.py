"""Name the boards and their rows by what differs between them."""

import hashlib
from collections.abc import Iterable

from ..settings.overrides import Override
from .boards import Board, Entry, grouped
from .tables import some_of

# One choice here sets many other keys.
CHOICES = ("recipe.name", "budget.name")


def name_boards(boards: list[Board]) -> None:
    """A method has the same name on every board, since that is how it is followed across datasets."""
    entries = [entry for board in boards for entry in board.entries]
    overridden = {
        Override.parse(override).key
        for entry in entries
        for result in entry.results
        for override in result.job.overrides or []
    }
    models = [entry for entry in entries if not entry.is_baseline]
    for_all = [key for key in CHOICES if _differs(key, models)]
    for board in boards:
        own = [entry for entry in board.entries if not entry.is_baseline]
        for_all += [key for key in sorted(overridden) if key.startswith("data.") and _differs(key, own)]
    for same in grouped(entries, _method):
        keys = for_all + [key for key in sorted(overridden) if not key.startswith("data.") and _differs(key, same)]
        for board in boards:
            keys = _telling_apart([entry for entry in same if entry in board.entries], keys)
        for entry in same:
            is_leaky = ["recipe.name"] * bool(entry.first.caveats)
            entry.name = _named(entry.first.model, ["baseline"] * entry.is_baseline + _shown(entry, is_leaky + keys))
    for board in boards:
        for same in grouped(board.entries, lambda entry: entry.name):
            for entry in same if len(same) > 1 else []:
                entry.name += f" [data {_fingerprint(entry.hashes)}]"
    for same_data in grouped(boards, lambda board: board.entries[0].first.data):
        _name_same_data(same_data, overridden)


def _name_same_data(boards: list[Board], overridden: set[str]) -> None:
    firsts = [board.entries[0] for board in boards]
    keys = [key for key in sorted(overridden) if key.startswith("data.") and _differs(key, firsts)]
    selections = {frozenset(entry.labels) for entry in firsts}
    for board, entry in zip(boards, firsts, strict=True):
        selection = [some_of(sorted(entry.labels), 3)] * (len(selections) > 1)
        board.name = _named(entry.first.data, selection + _shown(entry, keys))
    for same in grouped(boards, lambda board: board.name):
        for board in same if len(same) > 1 else []:
            board.name += f" [labels {_fingerprint(board.entries[0].labels)}]"


def _method(entry: Entry) -> tuple[str, bool]:
    return entry.first.model, entry.is_baseline


def _differs(key: str, entries: list[Entry]) -> bool:
    return len({entry.first.settings.get(key) for entry in entries}) > 1


def _telling_apart(entries: list[Entry], keys: list[str]) -> list[str]:
    """`keys`, and every further one that differs between entries which those before it leave alike."""
    keys = list(keys)
    for key in sorted({key for entry in entries for key in entry.first.settings}):
        if any(_differs(key, alike) for alike in grouped(entries, lambda entry: tuple(_shown(entry, keys)))):
            keys.append(key)
    return keys


def _shown(entry: Entry, keys: Iterable[str]) -> list[str]:
    settings = entry.first.settings
    return [f"{key.removesuffix('.name')}={settings[key]}" for key in dict.fromkeys(keys) if key in settings]


def _named(name: str, details: list[str]) -> str:
    return f"{name} ({', '.join(details)})" if details else name


def _fingerprint(digests: dict[str, str]) -> str:
    """The start of the hash itself where there is one, so that it can be found in `metrics.json`."""
    distinct = sorted(set(digests.values()))
    return (distinct[0] if len(distinct) == 1 else hashlib.sha256("".join(distinct).encode()).hexdigest())[:8]
