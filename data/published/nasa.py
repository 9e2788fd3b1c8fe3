"""MSL and SMAP (Hundman et al., KDD 2018), in their original layout or as joined arrays."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..dataset import Dataset, Entity, Selection, select_entities
from ..errors import DataError
from ..locations import locate
from ..own.arrays import read_matrix
from ..reading import read_table
from .common.triplets import find_triplets, joined_dataset
from .downloading.download import PINNED, ensure_files, pinned_source

FEATURES = {"msl": 55, "smap": 25}
LABEL_FILE = "labeled_anomalies.csv"
# Listed twice with different ranges, so the papers leave it out.
AMBIGUOUS_CHANNEL = "P-2"


def load_nasa(name: str, root: str | Path | None, entities: Selection = None, joined: bool = True) -> Dataset:
    """Load the channels of the spacecraft `name`, in text order of their names (D-1, D-11, D-2)."""
    location, source = locate("nasa", root), pinned_source(*PINNED["nasa"])
    # The authors' archive and its Kaggle copy keep the channels one and two levels below the label file.
    levels = [location.folder / below for below in ("", "data", "data/data")]
    channels_at = replace(location, folder=next((level for level in levels if (level / "train").is_dir()), levels[0]))
    if not (channels_at.folder / "train").is_dir() and name in (triplets := find_triplets(location.folder)):
        return joined_dataset(name, triplets[name], FEATURES[name], entities)
    labels_in = next((level for level in levels if (level / LABEL_FILE).is_file()), levels[0])
    ensure_files(replace(location, folder=labels_in), [LABEL_FILE], source)
    ranges = _read_ranges(labels_in / LABEL_FILE, name)
    channels = select_entities(name, sorted(ranges), entities)
    ensure_files(channels_at, [f"{part}/{channel}.npy" for channel in channels for part in ("train", "test")], source)
    read = tuple(_read_channel(channels_at.folder, channel, *ranges[channel]) for channel in channels)
    return Dataset(name, read, joined, {"entities_in_dataset": len(ranges)})


def _read_ranges(path: Path, spacecraft: str) -> dict[str, tuple[np.ndarray, int]]:
    """Read each channel's inclusive anomaly ranges (S, 2) and its test length."""
    table = read_table(path)
    channels, crafts, sequences = (table.text(table.column(n)) for n in ("chan_id", "spacecraft", "anomaly_sequences"))
    lengths = table.numbers(table.column("num_values"))
    ranges = {}
    for channel, craft, sequence, length in zip(channels, crafts, sequences, lengths, strict=True):
        if craft.lower() != spacecraft or channel == AMBIGUOUS_CHANNEL:
            continue
        try:
            pairs = np.array(json.loads(sequence), dtype=np.int64).reshape(-1, 2)
            valid = (pairs >= 0).all() and (pairs[:, 0] <= pairs[:, 1]).all() and (pairs <= length).all()
        except (ValueError, TypeError):
            valid = False
        if not valid or channel in ranges:
            raise DataError(
                f"{path}: channel {channel} needs one row with [start, end] pairs inside its {length:.0f} values, "
                f"but has {sequence!r}. Use the original file."
            )
        ranges[channel] = (pairs, int(length))
    if not ranges:
        raise DataError(f"{path} lists no {spacecraft.upper()} channel. Use the original file.")
    return ranges


def _read_channel(folder: Path, channel: str, ranges: np.ndarray, length: int) -> Entity:
    labels = np.zeros(length, dtype=bool)
    for start, end in ranges:
        labels[start : end + 1] = True
    train, test = (read_matrix(folder / part / f"{channel}.npy") for part in ("train", "test"))
    return Entity(channel, train, test, labels)
