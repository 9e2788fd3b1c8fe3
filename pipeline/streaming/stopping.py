"""End on Ctrl-C, SIGTERM or a hang-up, but never in the middle of a row, which would leave half a state."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stopped(BaseException):
    """Like KeyboardInterrupt, it passes through `except Exception`."""


class Stopping:
    """Inside it, a signal takes effect only during start-up or while `waiting`, and ends the block quietly."""

    _is_asked, _is_waiting = False, True

    def __enter__(self) -> Self:
        # A signal that is ignored, as under nohup, stays so.
        heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
        self._before = {number: signal.signal(number, self._on_signal) for number in heeded}
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        for number, handler in self._before.items():
            signal.signal(number, handler)
        return kind is Stopped

    def _on_signal(self, *_: object) -> None:
        self._is_asked = True
        if self._is_waiting:
            self._is_waiting = False
            raise Stopped

    def check(self) -> None:
        if self._is_asked:
            raise Stopped

    @contextmanager
    def waiting(self) -> Iterator[None]:
        self._is_waiting = True
        try:
            yield
        finally:
            self._is_waiting = False
