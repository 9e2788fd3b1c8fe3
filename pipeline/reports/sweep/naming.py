"""Name the rows of a sweep by what differs between them."""

import hashlib
import json
from collections.abc import Iterable, Mapping

from ...settings.config.identity import identity
from .result_rows import ResultRow, grouped
from .source_versions import SourceVersion


def spelled_out(settings: Mapping[str, object], keys: Iterable[str], prefix: str = "") -> list[str]:
    """`key=value` for each of `keys` that is set, without `prefix`. If there is none, `recipe.name` is `recipe`."""
    shortened = {key: key.removeprefix(prefix) if prefix else key.removesuffix(".name") for key in keys}
    return [f"{short}={_as_text(settings[key])}" for key, short in shortened.items() if key in settings]


def differs(key: str, rows: list[ResultRow]) -> bool:
    return len({identity(row.first.settings, [key]) for row in rows}) > 1


def telling_apart(rows: list[ResultRow], keys: Iterable[str] = ()) -> list[str]:
    """`keys`, and every further one that differs between rows which those before it leave alike."""
    found = list(keys)
    for key in sorted({key for row in rows for key in row.first.settings}):
        alike = grouped(rows, lambda row: identity(row.first.settings, found))
        if any(differs(key, same) for same in alike):
            found.append(key)
    return found


def fingerprints(row: ResultRow, namesakes: list[ResultRow]) -> dict[str, str]:
    """The digests of its "data" and its "code", where these set `row` apart from rows with the same settings."""
    found = {}
    if any(other.hashes != row.hashes for other in namesakes):
        found["data"] = fingerprint(row.hashes.values())
    own, *versions = map(_source_version, (row, *namesakes))
    if not all(map(own.matches, versions)):
        found["code"] = fingerprint(own.own_digests())
    return found


def fingerprint(digests: Iterable[str]) -> str:
    """Eight characters for `digests`: the start of the only one, so that it can be found in `metrics.json`."""
    distinct = sorted(set(digests))
    return (distinct[0] if len(distinct) == 1 else hashlib.sha256("".join(distinct).encode()).hexdigest())[:8]


def _as_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _source_version(row: ResultRow) -> SourceVersion:
    """That of any of the row's runs that has recorded one."""
    return max((result.detector.code for result in row.results), key=lambda code: bool(code.digests))
