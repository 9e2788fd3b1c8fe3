"""Tell a W&B server that does not answer from one that is only slow."""

import ssl
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from threading import Thread
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener, getproxies

from ...settings.tracking import LAUNCH_FILE

MARK = ".wandb_outage"
# Between two questions to a server that takes an upload, and the wait for one that another job found silent.
BRIEF_SECONDS = 2


@dataclass
class Server:
    """W&B's server at `address`. It is out when it has not answered for `patience` seconds.

    Jobs tell each other of that by a mark in the folder `sweep`. `proxies` add to those of the environment.
    """

    address: str
    proxies: Mapping[str, str]
    patience: float
    sweep: Path | None
    was_out: bool = False

    def is_up(self) -> bool:
        """Ask until it answers or is out. During an outage that is known, ask only briefly."""
        deadline = time.monotonic() + (min(self.patience, BRIEF_SECONDS) if self._is_marked() else self.patience)
        while (left := deadline - time.monotonic()) > 0:
            if self._answers(left):
                self._mark(is_out=False)
                return True
            time.sleep(min(left, 1))
        self._mark(is_out=True)
        return False

    def wait_for(self, action: Callable[[], object], seconds: float) -> bool:
        """Do `action` while the server is up, for at most `seconds`. False if it is left waiting in the background."""
        errors: list[Exception] = []

        def attempt() -> None:
            try:
                action()
            except Exception as error:
                errors.append(error)

        thread, deadline = Thread(target=attempt, daemon=True), time.monotonic() + seconds
        thread.start()
        thread.join(BRIEF_SECONDS)
        while thread.is_alive() and time.monotonic() < deadline and self.is_up():
            thread.join(BRIEF_SECONDS)
        has_ended = not thread.is_alive()
        if errors:
            raise errors[0]
        return has_ended

    def _answers(self, seconds: float) -> bool:
        """Any reply counts but a server's error. The question carries no key, so a refusal is usual."""
        opener = build_opener(ProxyHandler({**getproxies(), **self.proxies}))
        try:
            opener.open(f"{self.address}/graphql", timeout=seconds).close()
        except HTTPError as reply:
            return reply.code < 500
        except (OSError, HTTPException) as error:
            # W&B's client may trust certificates that Python does not.
            return isinstance(getattr(error, "reason", None), ssl.SSLCertVerificationError)
        return True

    def _is_marked(self) -> bool:
        """A mark holds until the server answers, or the sweep's command is given again."""
        if self.was_out or self.sweep is None:
            return self.was_out
        try:
            return (self.sweep / MARK).stat().st_mtime >= (self.sweep / LAUNCH_FILE).stat().st_mtime
        except OSError:
            return False

    def _mark(self, is_out: bool) -> None:
        self.was_out = is_out
        if self.sweep is not None:
            with suppress(OSError):
                (self.sweep / MARK).touch() if is_out else (self.sweep / MARK).unlink()
