"""The names that people give their columns, and the lookup of a column by name or position."""

import re
import unicodedata
from collections.abc import Collection, Container, Iterable
from difflib import get_close_matches
from functools import lru_cache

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
# A name with one of these words means labels, on a column of several kinds of which one is normal.
KIND_WORDS = ("label", "anomaly", "attack", "fault", "failure", "class")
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
TIME_WORDS += ("clock", "millis", "seconds", "created", "dt", "tstamp", "datum", "fecha")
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
COUNTER_NAMES += ("record", "record_id", "record_no", "rec", "seq", "sequence", "scan", "frame", "cycle", "line")
COUNTER_NAMES += ("row_id", "row_number", "sample_no", "sample_id", "sample_number", "serial_no", "counter")
# A name with one of these words means a counter, on a column that keeps rising but may start again.
COUNTER_WORDS = ("seq", "sequence", "seqno")
# A name with one of these words, or with one of the units, means the time since a start, on a column that keeps rising.
ELAPSED_WORDS = (
    "time",
    "timestamp",
    "t",
    "elapsed",
    "uptime",
    "timer",
    "runtime",
    "hours",
    "seconds",
    "secs",
    "millis",
    "micros",
    "zeit",
)
ELAPSED_NAMES = ("x_value", "sec", "s", "ms", "minutes", "hours")
TIME_UNITS = ("s", "sec", "secs", "seconds", "ms", "us", "\u03bcs", "min", "minutes")
# The names of a time's parts, where each has a column.
CALENDAR_NAMES = {
    "year": ("year", "yr", "yy", "yyyy", "jahr"),
    "month": ("month", "mon", "mo", "mm", "monat"),
    "day": ("day", "dy", "dd", "da", "tag"),
    "hour": ("hour", "hr", "hh", "stunde"),
    "minute": ("minute", "min", "mn", "mi", "mm"),
    "second": ("second", "sec", "ss"),
}
# Beside a channel's name, these words name its column of quality codes.
QUALITY_WORDS = ("quality", "qual", "qualifier", "qc", "qa", "qf", "qn", "q", "flag", "flags", "cd", "code", "valid")
# What a fleet is made of. The words of `SERIES_WORDS` that may also mean a machine are not among them.
ENTITY_WORDS: tuple[str, ...] = (
    "machine",
    "entity",
    "asset",
    "equipment",
    "unit",
    "building",
    "house",
    "household",
    "home",
    "room",
)
ENTITY_WORDS += ("site", "plant", "station", "location", "facility", "store", "city", "well", "meter", "node", "server")
ENTITY_WORDS += ("pump", "turbine", "engine", "motor", "compressor", "inverter", "battery", "cell", "robot", "press")
ENTITY_WORDS += ("vehicle", "car", "truck", "bus", "ship", "vessel", "aircraft", "patient", "subject", "customer")
ENTITY_WORDS += ("serial", "drive", "disk", "buoy", "mote", "maschine", "anlage")
# These follow such a word, as in `pump_no`.
ID_WORDS = ("id", "key", "uuid", "no", "nr", "num", "number", "name", "code")
# These name what is measured, and never who measures it.
QUANTITY_WORDS = ("metric", "tag", "tagname", "variable", "signal", "field", "kpi", "measurement", "parameter", "item")
REMARK_NAMES = ("comment", "comments", "note", "notes", "remark", "remarks", "description", "message")


def folded(name: str) -> str:
    """Return `name` without case and spaces."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def tidy_name(name: str) -> str:
    """Return `name` with plain spaces and composed accents, so that names which look the same are the same."""
    return " ".join(unicodedata.normalize("NFC", name).split())


@lru_cache(maxsize=2**15)
def plain(name: str) -> str:
    """Return `name` without case, spaces, punctuation and a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w)[(\[].*[)\]]$", "", folded(name)))


def words_of(name: str) -> list[str]:
    """The words of `name` in lower case, split at punctuation, digits and capitals, without a unit in brackets."""
    return [part for part in parts_of(name) if not part.isdecimal()]


def parts_of(name: str) -> list[str]:
    """`words_of`, with the numbers among them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def unit_of(name: str) -> str:
    """What stands in brackets, or after a slash, at the end of `name`."""
    found = re.search(r"(?:[(\[]([^()\[\]]*)[)\]]|\s/(\w+))$", name.replace("/ ", "/"))
    return folded(found[1] or found[2] or "") if found else ""


def names_series(name: str) -> bool:
    """Whether `name` is one that the column of a long table's series can have, such as `sensor_id`."""
    words = [word for word in words_of(name) if word not in ("id", "key")]
    return plain(name) == "id" or (bool(words) and all(word in SERIES_WORDS for word in words))


def names_id(name: str) -> bool:
    """Whether `name` is that of an identifier, such as `station_id`."""
    return words_of(name)[-1:] in (["id"], ["key"], ["itemid"], ["uuid"])


def names_entity(name: str) -> bool:
    """Whether `name` is one that the column of a fleet's machines can have, such as `wind_turbine` or `pump_no`."""
    words = [word for word in words_of(name) if word not in ID_WORDS]
    return bool(words) and any(word in ENTITY_WORDS for word in (words[-1], words[-1].removesuffix("id")))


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
