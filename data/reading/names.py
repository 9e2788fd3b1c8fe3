"""The names that people give their columns, and the lookup of a column by name or position."""

import re
import unicodedata
from collections.abc import Collection, Container, Iterable
from difflib import get_close_matches

from ..errors import DataError

# A column's name, or its position counted from 0.
Key = str | int

SCORE_NAMES: tuple[str, ...] = (
    "score",
    "scores",
    "anomaly_score",
    "anomaly_scores",
    "outlier_score",
    "y_score",
    "test_scores",
)
PREDICTION_NAMES: tuple[str, ...] = (
    "prediction",
    "predictions",
    "predicted",
    "pred",
    "preds",
    "y_pred",
    "alarm",
    "alarms",
)
LABEL_NAMES: tuple[str, ...] = (
    "label",
    "labels",
    "anomaly",
    "is_anomaly",
    "anomaly_label",
    "attack",
    "is_attack",
    "attack_label",
)
LABEL_NAMES += ("attack_lable", "normal/attack", "ground_truth", "y_true", "test_label", "test_labels", "true_label")
LABEL_NAMES += ("att_flag", "attack_flag", "anomaly_flag", "is_anomalous")
# Also the names of measurements, so they mean labels only on a column of two values.
POSSIBLE_LABEL_NAMES: tuple[str, ...] = (
    "y",
    "gt",
    "truth",
    "target",
    "class",
    "anomalous",
    "abnormal",
    "outlier",
    "is_outlier",
)
POSSIBLE_LABEL_NAMES += ("anomalies", "fault", "is_fault", "failure", "incident", "anomalie", "anomalia")
POSSIBLE_LABEL_NAMES += ("event", "flag", "fraud", "intrusion", "machine_failure")
LABEL_ENDINGS = ("label", "anomaly")
# A name with a word that starts so means labels, on a column of a few whole numbers.
LABEL_STEMS = ("label", "lable", "anomal", "attack", "outlier", "abnormal", "changepoint", "groundtruth")
# These may stand before or after a possible name of labels, as in `is_event` and `fault_code`.
LABEL_AFFIXES = ("is", "has", "true", "flag", "id", "type", "code", "number", "class")
# The words that name a long table's series, and the names of its values.
SERIES_WORDS: tuple[str, ...] = (
    "series",
    "sensor",
    "metric",
    "tag",
    "tagname",
    "name",
    "variable",
    "channel",
    "signal",
    "field",
    "kpi",
)
SERIES_WORDS += (
    "measurement",
    "parameter",
    "item",
    "itemid",
    "device",
    "host",
    "instance",
    "entity",
    "machine",
    "unique",
)
VALUE_NAMES = ("value", "val", "reading")
# Also the names of one measurement among several, such as an axis or a voltage.
POSSIBLE_VALUE_NAMES = ("y", "v")
# A name with one of these words means the time, on a column of Unix times.
TIME_WORDS: tuple[str, ...] = (
    "time",
    "timestamp",
    "timestamps",
    "datetime",
    "date",
    "ts",
    "t",
    "epoch",
    "unix",
    "unixtime",
    "utc",
    "at",
)
TIME_WORDS += ("clock", "millis", "seconds", "created", "dt", "tstamp")
TIME_NAMES: tuple[str, ...] = (
    "timestamp",
    "timestamps",
    "datetime",
    "date",
    "time",
    "ts",
    "ds",
    "epoch",
    "unix_time",
    "zeit",
    "datum",
    "fecha",
)
COUNTER_NAMES: tuple[str, ...] = ("index", "idx", "row", "step", "id", "no", "nr", "sample", "t", "level_0")
REMARK_NAMES = ("comment", "comments", "note", "notes", "remark", "remarks", "description", "message")


def folded(name: str) -> str:
    """Return `name` without case and spaces."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def plain(name: str) -> str:
    """Return `name` without case, spaces, punctuation and a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w)[(\[].*[)\]]$", "", folded(name)))


def words_of(name: str) -> list[str]:
    """The words of `name` in lower case, split at punctuation, digits and capitals, without a unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def is_unnamed(name: str) -> bool:
    """Whether `name` is empty, or a placeholder of pandas such as `Unnamed: 0`."""
    return bool(re.fullmatch(r"(unnamed:[\d.]+|__index_level_\d+__)?", folded(name)))


def matching(names: dict[int, str], wanted: str) -> list[int]:
    """Return the keys of the `names` that equal `wanted`, or else equal it but for case and spaces."""
    exact = [key for key, name in names.items() if name == wanted.strip()]
    return exact or [key for key, name in names.items() if folded(name) == folded(wanted)]


def find(names: dict[int, str], known: Iterable[str]) -> list[int]:
    """The columns that have one of the `known` names, whatever their case, spaces, punctuation and unit."""
    wanted = {plain(name) for name in known}
    return [column for column, name in names.items() if plain(name) in wanted]


def lookup(names: dict[int, str], columns: Container[int], key: Key, strict: bool = False) -> list[int]:
    """The columns with the name `key`, else the one of `columns` at the position `key`.

    Case and spaces may differ. Unless `strict`, so may punctuation and a unit in brackets.
    """
    named = matching(names, str(key)) or ([] if strict else find(names, [str(key)]))
    return named or ([key] if isinstance(key, int) and key in columns else [])


def only_column(names: dict[int, str], columns: Collection[int], key: Key, source: object) -> int:
    """The one of `columns` that `key` names. Else a DataError names the `source` and its columns."""
    if len(found := lookup(names, columns, key)) != 1:
        raise DataError(f"{source} needs exactly one column {key!r}, but has: {described(names, columns)}.")
    return found[0]


def described(names: dict[int, str], columns: Iterable[int]) -> str:
    """List `columns` for a message, by name where they have one."""
    return listed(repr(names[column]) if column in names else column for column in columns)


def did_you_mean(typed: str, known: Iterable[str], prefix: str = "") -> str:
    """Return "Did you mean …? " with the nearest of `known`, each after `prefix`, or "" if none is near."""
    names, wanted = {plain(name): name for name in known}, plain(typed)
    longer = [name for name in names if len(wanted) > 2 and wanted in name]
    near = [wanted] if wanted in names else longer[:3] or get_close_matches(wanted, names, n=1)
    return f"Did you mean {' or '.join(prefix + names[name] for name in near)}? " if near else ""


def listed(names: Iterable[object], most: int = 30) -> str:
    """Join `names` with commas for a message, showing at most `most`."""
    shown = [str(name)[:100] for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")
