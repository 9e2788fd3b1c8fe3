"""W&B has one session in a process, with its settings, its helper process and `wandb.run`. It may be the caller's."""

import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property
from pathlib import Path
from threading import Thread
from typing import Any

from .outage import Server

# W&B sets this while its helper process runs.
SERVICE_VARIABLE = "WANDB_SERVICE"
# The settings by which `wandb agent`, or a user's environment, names one particular run.
OF_ONE_RUN = {"run_id": None, "sweep_id": None, "sweep_param_path": None, "resume": None, "launch": False}
TAKEN_IDS_FOLDER = ".wandb_ids"
# For the helper process to end before it is killed. It writes a run to its folder every 15 s.
GRACE_SECONDS = 20
# How long a job waits for a server that does not answer.
SILENCE_SECONDS = 15

_taken_ids: set[str] = set()


class Session:
    """Joins the session of this process, or starts one. `sweep` is the folder that this job shares with others."""

    def __init__(self, sweep: Path | None) -> None:
        import wandb

        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        self._is_ours = wandb.run is None and SERVICE_VARIABLE not in os.environ
        self._session: Any = wandb.setup()
        self._is_beside_a_run = wandb.run is not None or self._session.most_recent_active_run is not None
        self._sweep = sweep
        # A start that fails can leave an empty run on the server, which the offline run in its place then fills.
        self._own_id = secrets.token_hex(6)

    @property
    def settings(self) -> Any:
        return self._session.settings

    @cached_property
    def _is_named_run(self) -> bool:
        """Asked only for a run, so that a session which merely fetches leaves a trial's id to the run."""
        return not self._is_beside_a_run and _take_id(self.settings, self._sweep)

    def may_continue(self, run_id: str) -> bool:
        """Not if the environment names another run, or says how to resume."""
        return not self._is_named_run or (self.settings.run_id in (None, run_id) and not self.settings.resume)

    def server(self, given: Mapping[str, Any]) -> Server:
        """The server of this session, under the settings that are `given` for one run."""

        def setting(name: str) -> Any:
            return given.get(name) or getattr(self.settings, name)

        proxies = {scheme: proxy for scheme in ("http", "https") if (proxy := setting(f"{scheme}_proxy"))}
        patience = given.get("init_timeout") or os.environ.get("WANDB_INIT_TIMEOUT") or SILENCE_SECONDS
        return Server(setting("base_url").rstrip("/"), proxies, float(patience), self._sweep)

    def has_key(self) -> bool:
        """Without a prompt or a request. `wandb.login` refuses to say while a run is open."""
        from wandb.sdk.lib.wbauth import read_netrc_auth

        settings = self.settings
        return bool(settings.api_key or settings.identity_token_file or read_netrc_auth(host=settings.base_url))

    def start_run(self, **arguments: Any) -> Any:
        """`wandb.init`, which leaves an open run as it is and gives no id to a second run."""
        import wandb

        if self._is_beside_a_run:
            arguments["reinit"] = "create_new"
        with nullcontext() if self._is_named_run else self._without_named_run():
            if not (self.settings.run_id or self.settings.resume or {"resume", "resume_from"} & arguments.keys()):
                arguments.setdefault("id", self._own_id)
            # Under an agent, W&B warns that it ignores a project even if that is the sweep's own.
            if arguments.get("project") == self.settings.project:
                arguments.pop("project", None)
            return wandb.init(**arguments)

    def forget_failed_start(self) -> None:
        """The helper process holds on to the id of a run that failed to start, so one of the two has to be new."""
        import wandb

        if self._may_end():
            self.end(wait=False)
            self._session = wandb.setup()
        else:
            self._is_named_run, self._own_id = False, secrets.token_hex(6)

    def end(self, wait: bool = True) -> None:
        """End the session if it was started here, so that the next one reads the environment anew.

        Without `wait`, its uploads are given up. What was logged is in the run's folder by then.
        """
        if not self._may_end():
            return
        if wait or self._session._connection is None:
            _tear_down()
            return
        # A teardown cancels most uploads at once. Any other would make the helper process outlive this one.
        helper = self._session._connection._proc._process
        ending = Thread(target=_tear_down, daemon=True)
        ending.start()
        ending.join(GRACE_SECONDS)
        helper.kill()
        ending.join()

    def _may_end(self) -> bool:
        """Another thread may have started a run in it meanwhile."""
        return self._is_ours and self._session.most_recent_active_run is None

    @contextmanager
    def _without_named_run(self) -> Iterator[None]:
        """Under an agent, `wandb.init` ignores its argument `id`, so the session's own settings have to change."""
        kept = {name: getattr(self.settings, name) for name in OF_ONE_RUN}
        for name, value in OF_ONE_RUN.items():
            setattr(self.settings, name, value)
        # The trial's parameters would replace our config's. W&B reads them again for each run of the trial.
        self._session._sweep_config = None
        try:
            yield
        finally:
            for name, value in kept.items():
                setattr(self.settings, name, value)


def first_sentence(error: Exception) -> str:
    return str(error).partition(". ")[0].rstrip(".")


def _tear_down() -> None:
    import wandb

    # W&B exits with the status of a helper process that failed.
    with suppress(SystemExit):
        wandb.teardown()


def _take_id(settings: Any, sweep: Path | None) -> bool:
    """Whether the run id in `settings`, if any, is this run's: it is the first to ask, or the user resumes that id."""
    if settings.run_id is None or settings.resume:
        return True
    if settings.run_id in _taken_ids:
        return False
    _taken_ids.add(settings.run_id)
    if sweep is not None:
        try:
            (sweep / TAKEN_IDS_FOLDER / settings.run_id).mkdir(parents=True)
        except FileExistsError:
            return False
    return True
