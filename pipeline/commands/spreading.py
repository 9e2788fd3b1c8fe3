"""Hand the jobs of `evaluate.py ckpt=SWEEP` to a launcher, and name that command's folder. It loads nothing heavy."""

import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig

from ..runs.sweeps import overrides_id
from ..settings.overrides import Override, sweep_choices
from .imports import lasting_imports

MULTIRUN = ("-m", "--multirun")
# A system takes 128 KB in one argument.
JOBS_AT_ONCE = 1000


def evaluation_id(now: str, *, _root_: DictConfig) -> str:
    """The resolver for the folder's name in `conf/evaluate.yaml`."""
    return f"sweep_{overrides_id(_root_=_root_)}" if _is_sweep(_root_.get("ckpt")) else now


def as_one_run(arguments: list[str]) -> list[str]:
    """Take `-m` off a command whose only axis is a sweep's checkpoints, since it spreads them over jobs itself."""
    if not set(MULTIRUN) & set(arguments):
        return arguments
    with suppress(HydraException):
        choices = sweep_choices(text for text in arguments if "=" in text and not text.startswith("-"))
        is_one = "ckpt" in choices and "job" not in choices and all(len(each) == 1 for each in choices.values())
        if is_one and _is_sweep(Override.parse(choices["ckpt"][0]).value.strip("'\"")):
            return [text.replace("hydra.sweep.dir=", "hydra.run.dir=") for text in arguments if text not in MULTIRUN]
    return arguments


def spread(folder: Path, jobs: Sequence[str]) -> None:
    """Give this process's command again, as a sweep over `jobs`. Each notes in its own folder how it ended."""
    for first in range(0, len(jobs), JOBS_AT_ONCE):
        names = ",".join(map(_quoted, jobs[first : first + JOBS_AT_ONCE]))
        place = [f"job={names}", f"hydra.sweep.dir={_quoted(str(folder))}", "hydra.sweep.subdir=${job}"]
        # The overrides must stand together, and the command's own may be followed by flags.
        flags, overrides = _flags_and_overrides(sys.argv[1:])
        subprocess.run([sys.executable, "-m", "tsadlab.evaluate", "-m", *flags, *overrides, *place], check=False)


def _flags_and_overrides(arguments: list[str]) -> tuple[list[str], list[str]]:
    is_override = [not text.startswith("-") and ("=" in text or text.startswith("~")) for text in arguments]
    pairs = list(zip(arguments, is_override, strict=True))
    return [text for text, own in pairs if not own], [text for text, own in pairs if own]


def _quoted(text: str) -> str:
    return QuotedString(text.replace("${", "\\${"), Quote.single).with_quotes()


def _is_sweep(path: object) -> bool:
    if not isinstance(path, str | int) or not (folder := Path(str(path)).expanduser()).is_dir():
        return False
    with lasting_imports():
        from ..reports.sweep.jobs import is_sweep  # It loads PyTorch.

    return is_sweep(folder)
