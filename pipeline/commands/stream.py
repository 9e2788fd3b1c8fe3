"""The stream command."""

import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import redirect_stdout

from omegaconf import DictConfig

from ..detection.building import model_errors
from ..errors import RunError
from ..settings.config.unread import check_added_keys
from ..settings.threads import threads_for_step
from ..streaming.building import Builder
from ..streaming.serving import serve_rows
from ..streaming.settings import StreamSettings
from ..streaming.stopping import Stopped, Stopping

log = logging.getLogger(__name__)

CHUNK_BYTES = 2**16


def serve_standard_input(config: DictConfig, overrides: Sequence[str], stopping: Stopping) -> None:
    def chunks() -> Iterator[bytes]:
        if os.isatty(0):
            log.info("Type a row and press Enter. Ctrl-D ends.")
        while True:
            try:
                with stopping.waiting():
                    stopping.check()
                    chunk = os.read(0, CHUNK_BYTES)
            except OSError as error:
                raise RunError(f"cannot read standard input: {error.strerror}. Pipe rows in, or give < FILE.") from None
            if not chunk:
                return
            yield chunk

    def write(line: bytes) -> None:
        try:
            with stopping.waiting():
                while line:
                    line = line[os.write(1, line) :]
        except BrokenPipeError:
            raise Stopped from None
        except OSError as error:
            raise RunError(f"cannot write to standard output: {error.strerror}.") from None
        stopping.check()

    # Whatever a detector prints must not get between the JSON lines.
    with redirect_stdout(sys.stderr):
        serve(config, overrides, chunks(), write)


def serve(
    composed: DictConfig, overrides: Sequence[str], chunks: Iterable[bytes], write: Callable[[bytes], None]
) -> None:
    """Answer the rows in `chunks`. `write` gets the answer to each row before more is taken."""
    check_added_keys("stream", composed, overrides)
    with model_errors():
        builder = Builder(StreamSettings.from_config(composed, overrides))
        with threads_for_step(builder.weight_bytes()):
            serve_rows(builder, chunks, write)
