"""Get one file over HTTP, trying again where that can help.

A request that fails is tried five times. A server that limits requests (429, 503 or Retry-After) is waited for, with
growing pauses or as long as it asks, up to 15 minutes for each file.
"""

import http.client
import logging
import math
import random
import ssl
import time
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from urllib.error import HTTPError

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 30
MAX_BYTES = 256 * 2**20
ATTEMPTS = 5
# Each pause is about twice the one before, up to the longest, unless the server asks for more.
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.5, 60
# A server that throttles is at work, and its limit lasts minutes. It gets this long for each file.
PATIENCE_SECONDS = 15 * 60
THROTTLING_STATUSES = (429, 503)
PASSING_STATUSES = (408, 425, 500, 502, 504)


class TransferError(Exception):
    """`may_pass` if another attempt could succeed."""

    def __init__(self, cause: str, may_pass: bool = False) -> None:
        super().__init__(cause)
        self.may_pass = may_pass


class _ThrottledError(TransferError):
    """The server turns requests away for now. `pause` is the seconds that it asks for, or 0."""

    def __init__(self, cause: str, pause: float) -> None:
        super().__init__(cause, may_pass=True)
        self.pause = pause


def get(address: str, fault_in: Callable[[bytes], str | None]) -> bytes:
    """The content at `address`. `fault_in` says what is wrong with a content, or None."""
    faults, waited, backoff = 0, 0.0, FIRST_PAUSE_SECONDS
    while True:
        # Its own generator, so that the caller's seed is left alone and jobs do not retry in step.
        pause = backoff * random.SystemRandom().uniform(1, 1.5)
        try:
            return _get_once(address, fault_in)
        except _ThrottledError as error:
            if waited + error.pause > PATIENCE_SECONDS:
                so_far = f" after {waited / 60:,.0f} minutes of waiting" if waited >= 60 else ""
                asked = f", and asks to wait {math.ceil(error.pause / 60):,} minutes" if error.pause > 60 else ""
                raise TransferError(f"{error}. The server is limiting requests{so_far}{asked}") from None
            pause = max(pause, error.pause)
            cause = f"{error}. You may also stop now: the same command goes on from this file"
        except TransferError as error:
            faults, cause = faults + 1, str(error)
            if not error.may_pass or faults == ATTEMPTS:
                raise
        log.warning("Trying %s again in %.1f s: %s.", address.rpartition("/")[2], pause, cause)
        time.sleep(pause)
        waited, backoff = waited + pause, min(2 * backoff, LONGEST_PAUSE_SECONDS)


def _get_once(address: str, fault_in: Callable[[bytes], str | None]) -> bytes:
    try:
        with urllib.request.urlopen(address, timeout=TIMEOUT_SECONDS) as response:
            content: bytes = response.read(MAX_BYTES)
            announced = int(response.headers.get("Content-Length") or 0)
    except HTTPError as error:
        with error:
            asked = error.headers.get("Retry-After")
        if asked or error.code in THROTTLING_STATUSES:
            raise _ThrottledError(str(error), max(_seconds(asked), 0)) from None
        raise TransferError(str(error), error.code in PASSING_STATUSES) from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        lasting = ValueError | FileNotFoundError | ssl.SSLCertVerificationError
        raise TransferError(str(error), not isinstance(getattr(error, "reason", error), lasting)) from None
    if (fault := fault_in(content)) is None:
        return content
    if len(content) < announced:
        raise TransferError(f"the transfer was cut off after {len(content):,} of {announced:,} bytes", may_pass=True)
    # Without an announced length, a transfer that was cut off looks like any other wrong content.
    raise TransferError(fault, may_pass=not announced)


def _seconds(retry_after: str | None) -> float:
    """The header holds either seconds or a date."""
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(retry_after):
            return mktime_tz(date) - time.time()
        return int(retry_after or 0)
    return 0
