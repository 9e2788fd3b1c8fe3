"""Get one file over HTTP, trying again where that can help."""

import http.client
import logging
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
# Each pause is about twice the one before. A server that asks for more than the longest is not waited for.
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.5, 600
PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)


class TransferError(Exception):
    """`may_pass` if another attempt could succeed, after the `pause` in seconds that the server asked for."""

    def __init__(self, cause: str, may_pass: bool = False, pause: float = 0) -> None:
        super().__init__(cause)
        self.may_pass, self.pause = may_pass, pause


def get(address: str, fault_in: Callable[[bytes], str | None]) -> bytes:
    """The content at `address`. `fault_in` says what is wrong with a content, or None."""
    for attempt in range(ATTEMPTS - 1):
        try:
            return _get_once(address, fault_in)
        except TransferError as error:
            if not error.may_pass:
                raise
            if error.pause > LONGEST_PAUSE_SECONDS:
                raise TransferError(f"{error}, and the server asks to wait {error.pause / 60:,.0f} minutes") from None
            # Its own generator, so that the caller's seed is left alone and jobs do not retry in step.
            pause = max(error.pause, FIRST_PAUSE_SECONDS * 2**attempt * random.SystemRandom().uniform(1, 1.5))
            log.warning("Trying %s again in %.1f s: %s.", address.rpartition("/")[2], pause, error)
            time.sleep(pause)
    return _get_once(address, fault_in)


def _get_once(address: str, fault_in: Callable[[bytes], str | None]) -> bytes:
    try:
        with urllib.request.urlopen(address, timeout=TIMEOUT_SECONDS) as response:
            content: bytes = response.read(MAX_BYTES)
            announced = int(response.headers.get("Content-Length") or 0)
    except HTTPError as error:
        with error:
            asked = error.headers.get("Retry-After")
        raise TransferError(str(error), error.code in PASSING_STATUSES or bool(asked), _seconds(asked)) from None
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
