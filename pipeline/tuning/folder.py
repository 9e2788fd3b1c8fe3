"""What a tuned sweep keeps beside its final runs, so that it resumes and never mixes two searches."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from ..errors import RunError
from ..files import check_format, write_whole
from ..records import TuningRecord
from ..reports.sweep.jobs import find_jobs
from ..runs.folder import EARLIER_FOLDER, RECORD, STUDY_FILE, TUNING_FOLDER
from ..settings.overrides import job_identity
from .space import Settings, Space
from .splits import Split
from .study import Study

log = logging.getLogger(__name__)

FORMAT = 1
# In the name of a final run's folder, before the id of the choice.
TUNED = "_tuned_"


class TuningFolder:
    """`tuning/` within the folder of a `sweep`.

    `trials/` has the trials' runs, and `defaults/` those of the defaults on the held-out data. Final runs of an earlier
    choice or another number of trials move to `earlier/`.
    """

    def __init__(self, sweep: Path) -> None:
        self.sweep, self.path = sweep, sweep / TUNING_FOLDER

    def require_own(self) -> None:
        """Other runs would stand in the final table, and may have been evaluated on what is tuned on."""
        if not (self.path / STUDY_FILE).is_file() and find_jobs(self.sweep):
            raise RunError(f"{self.sweep} holds runs that were not tuned. Choose another hydra.sweep.dir.")

    def pin(self, shared: Sequence[str], seed: int, splits: Mapping[str, Split]) -> None:
        """Note what all runs in the folder have in common, and refuse a command that differs in it."""
        overrides, path = [*job_identity(shared, in_experiment=False), f"tuning.seed={seed}"], self.path / STUDY_FILE
        divided = {data: asdict(split) for data, split in splits.items()}
        if (stored := _read(path)) and any(self.path.glob(f"trials/*/{RECORD}")):
            changed = sorted(set(overrides) ^ set(stored.get("overrides", ())))
            earlier = stored.get("splits", {})
            changed += [f"the tuning data of {data}" for data, x in divided.items() if earlier.get(data, x) != x]
            if changed:
                raise RunError(
                    f"{self.sweep} holds a search that differs in {' and '.join(changed[:3])}. "
                    "Choose another hydra.sweep.dir."
                )
            divided = earlier | divided
        _write(path, {"overrides": overrides, "splits": divided})

    def proposed(self, name: str, space: Space) -> list[Settings]:
        """The settings that the study of that `name` has been given so far."""
        stored = _read(self._proposals(name))
        if stored and stored.get("space") != space.described():
            log.warning("The search space of %s has changed, so its search starts again.", name)
            return []
        return stored.get("proposed", [])

    def keep_proposed(self, study: Study) -> None:
        """Before they run: a later release of Optuna, or a failed trial that now works, would propose others."""
        search = study.search
        _write(self._proposals(study.name), {"space": search.space.described(), "proposed": search.proposed})

    def keep_choices(self, studies: Sequence[Study], trials: int) -> None:
        """Note each study's record for its final runs, and move away those of another choice or number of trials."""
        current = {study.name: study.choice_id for study in studies}
        for study in studies:
            _write(self._choice(study.choice_id), {"study": study.name, "tuning": study.record()})
        for folder in sorted(self.sweep.glob(f"*{TUNED}*")):
            choice = folder.name.rpartition(TUNED)[2]
            if (stored := _read(self._choice(choice))) and (
                current.get(stored["study"], choice) != choice or stored["tuning"]["trials"] != trials
            ):
                self._set_aside(folder)

    def record_for(self, run: Path) -> TuningRecord | None:
        """How the final run in that folder was tuned. None for a trial, and for a run of the defaults."""
        if run.resolve().parent != self.sweep.resolve():
            return None
        return _read(self._choice(run.name.rpartition(TUNED)[2])).get("tuning")

    def _set_aside(self, run: Path) -> None:
        kept = next(x for n in count(1) if not (x := self.path / EARLIER_FOLDER / str(n) / run.name).exists())
        try:
            kept.parent.mkdir(parents=True, exist_ok=True)
            run.rename(kept)
        except OSError as error:
            raise RunError(f"cannot move {run} to {kept}: {error.strerror}. Use another folder.") from None
        log.warning("%s comes from an earlier search, and is now in %s.", run.name, kept.parent)

    def _proposals(self, name: str) -> Path:
        return self.path / "trials" / f"{name}.json"

    def _choice(self, choice_id: str) -> Path:
        return self.path / "chosen" / f"{choice_id}.json"


def _write(path: Path, content: dict[str, Any]) -> None:
    write_whole(path, json.dumps({"format": FORMAT, **content}, indent=2).encode())


def _read(path: Path) -> dict[str, Any]:
    """Empty if there is no such file."""
    if not path.is_file():
        return {}
    try:
        content = json.loads(path.read_bytes())
        check_format(path, content["format"], FORMAT)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise RunError(f"{path} is damaged ({error}). Copy it again, or choose another hydra.sweep.dir.") from None
    return content
