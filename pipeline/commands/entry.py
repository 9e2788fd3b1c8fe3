"""What the commands share: a quiet console, and one message in place of a traceback."""

import gc
import logging
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.errors import CompactHydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig

from ..console import OnceEach, discard_output, quiet_libraries
from ..errors import RunError
from ..settings import options
from ..settings.overrides import left_to_jobs, quoted, refuse_number_as_rule
from ..settings.threads import stop_spinning, take_charge_of_threads
from .imports import lasting_imports, postpone_packages
from .quick_hydra import speed_up_hydra

# Config groups whose files write at the top level.
GROUPS_WITHOUT_KEY = ("experiment", "launcher")
# Hydra's name for each of our launchers, with its extra and the package in that.
LAUNCHERS = {"joblib": ("local", "hydra-joblib-launcher"), "submitit_slurm": ("slurm", "hydra-submitit-launcher")}


def entry_point(hydra_main: Callable[..., Any], rewrite: Callable[[list[str]], list[str]] = list) -> Callable[..., Any]:
    """Put above `@hydra.main`, to add the nearest name to Hydra's complaint about a mistyped one.

    `rewrite` may change the command's arguments before Hydra reads them.
    """

    @wraps(hydra_main)
    def main(*arguments: Any) -> Any:
        _set_up_process()
        # The usual way to pick an experiment of one's own, which Hydra refuses where the group has a default.
        sys.argv[1:] = [quoted(re.sub(r"^\+(?=experiment=)", "", argument)) for argument in sys.argv[1:]]
        sys.argv[1:] = rewrite(sys.argv[1:])
        if {"-m", "--multirun"} & set(sys.argv):
            sys.argv[1:] = left_to_jobs(sys.argv[1:])
        try:
            refuse_number_as_rule(sys.argv[1:])
        except RunError as error:
            raise SystemExit(f"Error: {error}") from None
        try:
            return hydra_main(*arguments)
        except BrokenPipeError:
            discard_output()  # As in `--help | head`.
            raise SystemExit(1) from None
        except SystemExit as stop:
            # Hydra prints its error and exits while handling it.
            if hint := _nearest(stop.__context__):
                print(hint.strip(), file=sys.stderr)
            raise

    return main


@cache
def _set_up_process() -> None:
    """What only a command may do, since the process is its own. A launcher's worker gets here with its first job."""
    stop_spinning()
    postpone_packages()
    speed_up_hydra()


def _nearest(error: BaseException | None) -> str:
    cause = error and error.__cause__
    if isinstance(error, MissingConfigException):
        group, _, typed = str(error.missing_cfg_file).rpartition("/")
        if group == "hydra/launcher" and typed in LAUNCHERS:
            return "This launcher needs the extra `{}`. Run: pip install {}".format(*LAUNCHERS[typed])
        # Hydra leaves out the options for a name in a list.
        known, prefix = list(error.options or options(group)), f"{group}="
    elif isinstance(node := getattr(cause, "parent_node", None), DictConfig):
        parent, dot, typed = str(getattr(cause, "full_key", "")).rpartition(".")
        known, prefix = [*map(str, node), *(() if parent else GROUPS_WITHOUT_KEY)], parent + dot
    else:
        return ""
    from ...data.reading.names import did_you_mean

    return "" if typed in known else did_you_mean(typed, known, prefix)


@contextmanager
def command() -> Iterator[Path]:
    """Run one Hydra job; yields its output folder."""
    output = Path(HydraConfig.get().runtime.output_dir)
    with one_message(output.name if HydraConfig.get().mode == RunMode.MULTIRUN else None):
        yield output


@contextmanager
def one_message(job: str | None = None) -> Iterator[None]:
    """Set up the console, and turn our errors into a message. That of a sweep's `job` is also logged at once."""
    _set_up_process()
    quiet_libraries()
    with lasting_imports():
        take_charge_of_threads()
        from ...data import DataError
        from ...evaluation import EvaluationError

    log = logging.getLogger("tsadlab")
    if not log.handlers:
        log.addHandler(logging.StreamHandler())
        log.setLevel(logging.INFO)
        log.propagate = False
    for handler in log.handlers:
        handler.filters = [OnceEach()]
    try:
        yield
    except (DataError, EvaluationError, RunError) as error:
        is_full = os.environ.get("HYDRA_FULL_ERROR") == "1"
        if job is not None:
            _report_and_release(error, job, is_full)
        if is_full:
            raise
        # Hydra prints this kind without a traceback and, unlike an exit, lets the rest of a sweep run.
        raise CompactHydraException(f"Error: {error}") from None
    except Exception as error:
        if job is not None:
            _report_and_release(error, job, True)
        raise


def _report_and_release(error: Exception, job: str, with_traceback: bool) -> None:
    """Log a job's `error` now, and cut it off from the job's frames.

    Hydra reports only a sweep's first failure, and only at its end. Until then it keeps each error, whose frames hold
    the job's tensors: after one job had run out of memory, the later ones would too.
    """
    text = "".join(traceback.format_exception(error)).strip() if with_traceback else str(error)
    logging.getLogger("tsadlab").error("%s failed: %s", job, text)
    if with_traceback:
        error.add_note(f"The whole traceback is in the output of the job {job}.")
    error.__cause__ = error.__context__ = None
    # Link by link, because contextlib holds the chain too. Clearing the frames would leave their closures.
    link = error.__traceback__
    while link is not None:
        link.tb_next, link = None, link.tb_next
    gc.collect()  # A Trainer and its module refer to each other.
