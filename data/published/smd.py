"""The Server Machine Dataset (Su et al., KDD 2019), in its original layout or as arrays."""

import logging
from dataclasses import replace
from pathlib import Path

from ..dataset import Dataset, Entity, Selection, select_entities
from ..errors import DataError
from ..locations import Location, locate
from ..own.arrays import read_labels, read_matrix
from ..own.labels.causes import read_smd_causes
from .common.triplets import find_triplets, joined_dataset, read_triplet
from .downloading.download import DOWNLOAD_MARK, PINNED, ensure_files, pinned_source

log = logging.getLogger(__name__)

FOLDER = "ServerMachineDataset"
CAUSES = "interpretation_label"
FEATURES = 38
MACHINES = [f"machine-{group}-{n}" for group, size in ((1, 8), (2, 9), (3, 11)) for n in range(1, size + 1)]


def load_smd(root: str | Path | None, entities: Selection = None, joined: bool = False) -> Dataset:
    """Load the selected machines. By default: those in a folder that the user filled, else all 28."""
    location = locate("smd", root)
    if (location.folder / FOLDER).is_dir():
        location = replace(location, folder=location.folder / FOLDER)
    triplets = {} if (location.folder / "train").is_dir() else find_triplets(location.folder)
    as_arrays = [name for name in MACHINES if name in triplets]
    if "smd" in triplets and not as_arrays:
        return joined_dataset("smd", triplets["smd"], FEATURES, entities)
    machines = select_entities("smd", as_arrays or MACHINES, entities)
    if entities is None:
        machines = as_arrays or _machines_present(location) or machines
        if len(machines) < len(MACHINES):
            log.warning(
                "Using the %d of SMD's %d machines that are in %s. Their mean does not compare with published ones.",
                *(len(machines), len(MACHINES), location.folder),
            )
    if as_arrays:
        read = tuple(read_triplet(machine, triplets[machine], [FEATURES]) for machine in machines)
    else:
        names = [f"{part}/{machine}.txt" for machine in machines for part in ("train", "test", "test_label")]
        new = [machine for machine in machines if not (location.folder / "test" / f"{machine}.txt").is_file()]
        ensure_files(location, names, source := pinned_source(*PINNED["smd"]))
        try:
            ensure_files(location, [f"{CAUSES}/{machine}.txt" for machine in new], source)
        except DataError as error:
            log.warning("The run goes on without SMD's root causes: %s", error)
        read = tuple(_read_machine(location.folder, machine) for machine in machines)
    return Dataset("smd", read, joined, {"entities_in_dataset": len(MACHINES)})


def _machines_present(location: Location) -> list[str]:
    folder = location.folder
    if location.may_download and (folder / DOWNLOAD_MARK).exists():
        return []
    return [name for name in MACHINES if any((folder / part / f"{name}.txt").is_file() for part in ("train", "test"))]


def _read_machine(folder: Path, machine: str) -> Entity:
    train, test = (read_matrix(folder / part / f"{machine}.txt") for part in ("train", "test"))
    causes = read_smd_causes(path, test.shape) if (path := folder / CAUSES / f"{machine}.txt").is_file() else None
    return Entity(machine, train, test, read_labels(folder / "test_label" / f"{machine}.txt"), causes=causes)
