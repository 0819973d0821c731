"""Finds FIX messages in a log, whatever an engine or a logger has put around them and between their fields.

The log is read in blocks and never by lines, since a capture of a socket has none.
"""

import codecs
import gzip
import re
import zlib
from collections.abc import Callable, Iterator
from io import BufferedReader

from msgspec import Struct

from gateway.errors import GatewayError
from gateway.fix.wire import checksum, text_of

LONGEST_MESSAGE = 1 << 20
LONGEST_SHOWN = 1_000

_BLOCK = 1 << 20
_PREFIX = 200
_REMEMBERED = 4_096
_SOH = b"\x01"
# Whatever stands between BeginString and BodyLength is the delimiter. Some engines write FIX4.4.
_HEAD = re.compile(rb"8=FIXT?\.?[0-9]\.[0-9]([^=\r\n]{1,8}?)9=([0-9]{1,12})\1")
_CHECKSUM = re.compile(rb"10=(?:[0-9]{3}|[0-9]{1,2}(?=[^0-9]))")  # some engines leave out its zeros
_SECRET = re.compile(rb"\x01(?:554|925|96|91)=")
_NOT_LETTERS = re.compile(rb"[^A-Za-z]+")
_REST_OF_LINE = re.compile(rb"[^\r\n]*")


class UnreadableError(GatewayError):
    pass


class Logged(Struct, gc=False):
    line: int
    text: str
    """With SOH after each field."""
    wrong_tag: int | None = None
    """9 or 10, if BodyLength or CheckSum does not fit the text."""
    is_whole: bool = True
    is_checked: bool = True
    """False if they do not fit because a logger may have masked, recoded or escaped a value."""

    def shortened(self) -> "Logged":
        """As much as a finding shows."""
        return Logged(self.line, self.text[:LONGEST_SHOWN])


def messages(file: BufferedReader, progress: Callable[[int], None] = lambda size: None) -> Iterator[Logged]:
    """`progress` is told the size of each block, after any unpacking."""
    latest: dict[int, bytes] = {}
    earlier: dict[int, bytes] = {}
    for prefix, logged in _scan(_blocks(file, progress)):
        # An engine's event line may quote a message again, as in "MsgSeqNum too high: 8=FIX...".
        mark = hash(logged.text)
        first = latest.get(mark, earlier.get(mark))
        if first is None:
            latest[mark] = prefix
            if len(latest) > _REMEMBERED:
                earlier, latest = latest, {}
        elif _words(first) != _words(prefix):
            continue
        yield logged


def _words(prefix: bytes) -> bytes:
    return _NOT_LETTERS.sub(b"", prefix.rpartition(b"\n")[2])


def _blocks(file: BufferedReader, progress: Callable[[int], None]) -> Iterator[bytes]:
    try:
        read = gzip.GzipFile(fileobj=file).read1 if file.peek(2).startswith(b"\x1f\x8b") else file.read
        block = read(_BLOCK)
        is_utf_16 = block.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell saves
        decoder = codecs.getincrementaldecoder("utf-16")("replace")
        while block:
            yield decoder.decode(block).encode() if is_utf_16 else block
            progress(len(block))
            block = read(_BLOCK)
    except (OSError, EOFError, zlib.error) as error:
        raise UnreadableError(f"the log could not be read to its end: {error}") from None


def _scan(blocks: Iterator[bytes]) -> Iterator[tuple[bytes, Logged]]:
    """Each message, with the last of the text that comes before it."""
    data, line, is_last = b"", 1, False
    while not is_last:
        block = next(blocks, None)
        is_last = block is None
        data += block or b""
        position = counted = 0
        while head := _HEAD.search(data, position):
            start, delimiter = head.start(), head[1]
            end = head.end() + int(head[2]) + 6
            if len(delimiter) > 1 or not _ends_at(data, end, delimiter):
                end = _end_by_search(data, head)
                if end == len(data) and not is_last and end - start < LONGEST_MESSAGE:
                    break
            line += data.count(b"\n", counted, start)
            logged = _logged(line, data[start:end], delimiter)
            yield data[max(position, start - _PREFIX) : start], logged
            counted = start
            position = end if logged.is_whole else head.end()
        keep = max(position, (head.start() if head else len(data)) - _PREFIX)
        line += data.count(b"\n", counted, keep)
        data = data[keep:]


def _ends_at(data: bytes, end: int, delimiter: bytes) -> bool:
    """Whether CheckSum stands where BodyLength says."""
    return (
        end <= len(data) and data[end - 7 : end - 3] == delimiter + b"10=" and data[end - 3 : end].isdigit()
    )


def _end_by_search(data: bytes, head: re.Match[bytes]) -> int:
    """The end of the first CheckSum, or else where the search stopped."""
    following = _HEAD.search(data, head.end(), head.start() + LONGEST_MESSAGE)
    limit = following.start() if following else min(len(data), head.start() + LONGEST_MESSAGE)
    trailer = data.find(head[1] + b"10=", head.start(), limit)
    if trailer >= 0 and (found := _CHECKSUM.match(data, trailer + len(head[1]))):
        return found.end()
    return limit


def _logged(line: int, written: bytes, delimiter: bytes) -> Logged:
    raw = written if delimiter == _SOH else written.replace(delimiter, _SOH)
    if not raw.rpartition(b"\x0110=")[2].isdigit():
        return Logged(line, text_of(_REST_OF_LINE.findall(raw)[0] + _SOH), is_whole=False)
    wrong_tag = _wrong_tag(raw)
    if wrong_tag and delimiter != _SOH:  # a value may hold the delimiter
        raw = re.sub(re.escape(delimiter) + rb"(?=[0-9]+=)", _SOH, written)
        wrong_tag = _wrong_tag(raw)
    if wrong_tag and (_SECRET.search(raw) or not raw.isascii() or b"\\" in raw):
        return Logged(line, text_of(raw + _SOH), is_checked=False)
    return Logged(line, text_of(raw + _SOH), wrong_tag)


def _wrong_tag(raw: bytes) -> int | None:
    _, length, rest = raw.split(_SOH, 2)
    if not length[2:].isdigit() or len(length) > 14 or int(length[2:]) != len(rest) - 6:
        return 9
    return None if b"%03d" % checksum(raw[:-6]) == raw[-3:] else 10
