"""From bytes to lines of text, each given as soon as its end has arrived."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from ....data import DataError
from ....data.reading.layout import CODE_PAGE, wide_encoding

# A longer line is cut just past this, so that input without line ends cannot fill the memory.
MAX_LINE = 2**20

_LINE_END = re.compile(r"\r\n|\r|\n")
_UNDECODED = re.compile("[\udc80-\udcff]")
_NOT_TEXT = (b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\x93NUM", b"\xd0\xcf\x11\xe0")


def read_lines(chunks: Iterable[bytes], code_page: str | None = None) -> Iterator[str]:
    """Decode `chunks` into lines: as UTF-16 or UTF-32 if the first bytes show it, else as UTF-8 or the `code_page`."""
    chunks, start = iter(chunks), b""
    # Four bytes tell the encodings apart, but a short line must not wait for the next.
    while len(start) < 4 and not start.endswith((b"\n", b"\r")) and (chunk := next(chunks, b"")):
        start += chunk
    if start.startswith(_NOT_TEXT):
        raise DataError("the input is compressed or binary. Pipe in CSV or JSON Lines as text, for example with zcat.")
    wide = wide_encoding(start)
    decoder = codecs.getincrementaldecoder(wide or "utf-8")("replace" if wide else "surrogateescape")

    def tidy(line: str) -> str:
        line = line.replace("\0", "")
        if line.isascii():
            return line
        if _UNDECODED.search(line):
            return line.encode(errors="surrogateescape").decode(code_page or CODE_PAGE, "replace")
        return line.removeprefix("\ufeff")

    rest, after_return = "", False
    for chunk in chain([start], chunks):
        if text := decoder.decode(chunk):
            *lines, rest = _LINE_END.split(rest + (text.removeprefix("\n") if after_return else text))
            rest, after_return = rest[: MAX_LINE + 1], text.endswith("\r")
            yield from map(tidy, lines)
    if rest := rest + decoder.decode(b"", final=True):
        yield tidy(rest)
