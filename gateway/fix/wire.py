"""FIX as bytes: finding whole messages in a stream, reading their fields, and framing our own."""

import re
import time
from collections.abc import Iterator
from functools import lru_cache
from zlib import adler32

SOH = "\x01"
NOT_TEXT = "\x7f"
"""Stands for a byte that is not UTF-8. QuickFIX cannot be handed one."""

Fields = dict[str, str]

_START = b"8=FIX"
_HEAD = re.compile(rb"8=FIX[^\x01=]{0,12}\x019=([0-9]{1,48})\x01")
_PART_OF_HEAD = re.compile(rb"8(=(F(I(X[^\x01=]{0,12}(\x01(9(=[0-9]{0,48})?)?)?)?)?)?)?")
_TRAILERS = [b"\x0110=%03d\x01" % total for total in range(256)]
_TRAILER_BYTES = 7
_LARGEST_SEQUENCE_NUMBER = 2**31 - 1
"""A FIX 4.2 client would refuse an answer that named a larger one."""
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_SECRETS = re.compile(r"((?:^|\x01)0*(?:554|925|96|91)=)[^\x01]*")
_LENGTH_TAGS = rb"9[035]|212|3(?:48|5[02468]|6[024])|445|618|621"
_DATA_LENGTH = re.compile(rb"\x010*(%b)=([0-9]{1,8})\x01[0-9]+=" % _LENGTH_TAGS)
_LEADING_ZEROS = re.compile(rb"\x010+(?=[0-9])")
_UNUSUAL = re.compile(rb"\x01(?:0|(?:%b)=)" % _LENGTH_TAGS)


class GarbledError(Exception):
    """Bytes that are not a message. They have been skipped."""


class TooLargeError(Exception):
    """A message above the size limit. The stream cannot be followed past it."""


def checksum(data: bytes) -> int:
    # Adler-32's low half is one plus the sum of the bytes, exactly, while that stays below 65,521.
    if len(data) <= 256 or (len(data) <= 512 and data.isascii()):
        return (adler32(data) - 1) & 255
    return sum(data) & 255


class Framer:
    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._data = b""
        self._position = 0

    def add(self, data: bytes) -> None:
        self._data = self._data[self._position :] + data
        self._position = 0

    def take(self) -> bytes | None:
        """The next whole message, or None until more bytes come."""
        data, start = self._data, self._position
        head = _HEAD.match(data, start)
        if head is None:
            if start == len(data) or _PART_OF_HEAD.fullmatch(data, start):
                return None
            raise self._skip("the bytes do not begin with BeginString (8) and BodyLength (9)")
        body_end = head.end() + int(head[1])
        end = body_end + _TRAILER_BYTES
        if end - start > self._limit:
            raise TooLargeError(f"a message of {end - start:,} bytes is above the limit of {self._limit:,}")
        if end > len(data):
            return None
        expected = checksum(data[start:body_end])
        if not data.startswith(_TRAILERS[expected], body_end - 1):
            if data.startswith(b"\x0110=", body_end - 1):
                raise self._skip(f"CheckSum (10) should be {expected:03d}")
            raise self._skip(f"BodyLength (9) is {int(head[1])}, but CheckSum (10) does not follow there")
        if not data.startswith(b"35=", head.end()):
            raise self._skip("MsgType (35) is not the third field")
        self._position = end
        return data[start:end]

    def _skip(self, why: str) -> GarbledError:
        data, after = self._data, self._position + 1
        found = data.find(_START, after)
        if found < 0:  # the end of the data may yet be the start of a message
            tails = range(max(after, len(data) - len(_START)), len(data) + 1)
            found = next(at for at in tails if _START.startswith(data[at:]))
        self._position = found
        return GarbledError(why)


def split(messages: bytes) -> Iterator[bytes]:
    """Messages that are known to be whole."""
    start = 0
    while head := _HEAD.match(messages, start):
        end = head.end() + int(head[1]) + _TRAILER_BYTES
        yield messages[start:end]
        start = end


def text_of(raw: bytes) -> str:
    """A message as text in which every SOH ends a field, and tag 059 is 59, as it is to QuickFIX."""
    if _UNUSUAL.search(raw):
        raw = _LEADING_ZEROS.sub(b"\x01", _without_data_delimiters(raw))
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return _NOT_UTF8.sub(NOT_TEXT, raw.decode(errors="surrogateescape"))


def _without_data_delimiters(raw: bytes) -> bytes:
    """A data field, such as EncodedText, may hold any byte. Its length comes in the field before it."""
    result, position = bytearray(raw), 0
    while found := _DATA_LENGTH.search(raw, position):
        start = position = found.end()
        end = start + int(found[2])
        if end < len(raw) - _TRAILER_BYTES and raw[end] == 1:
            result[start:end] = raw[start:end].replace(b"\x01", NOT_TEXT.encode())
            position = end
    return bytes(result)


def pairs_of(text: str) -> list[tuple[str, str]]:
    return [(tag, value) for tag, _, value in (field.partition("=") for field in text.split(SOH) if field)]


def fields_of(text: str) -> Fields:
    """Where a tag repeats, the last counts."""
    parts = text.replace(SOH, "=").split("=")
    if len(parts) != 2 * text.count(SOH) + 1:
        return dict(pairs_of(text))
    each = iter(parts)
    return dict(zip(each, each))  # noqa: B905 - the empty last part is left over


def sequence_number(fields: Fields, tag: str = "34") -> int | None:
    text = fields.get(tag, "")
    is_number = text.isascii() and text.isdigit() and len(text) < 19
    return int(text) if is_number and int(text) <= _LARGEST_SEQUENCE_NUMBER else None


def redacted(text: str) -> str:
    return _SECRETS.sub(r"\1***", text)


def frame(version: str, body: str) -> bytes:
    """`body` runs from MsgType (35) to the last SOH before the checksum."""
    length = len(body) if body.isascii() else len(body.encode())
    data = f"8={version}\x019={length}\x01{body}".encode()
    return b"%b10=%03d\x01" % (data, checksum(data))


@lru_cache(maxsize=4)
def _second(second: int) -> str:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(second))


@lru_cache(maxsize=4)
def _millisecond(milliseconds: int) -> str:
    second, millisecond = divmod(milliseconds, 1_000)
    return f"{_second(second)}.{millisecond:03d}"


def timestamp(nanoseconds: int) -> str:
    """To the millisecond, which is all that FIX 4.2 and 4.4 define."""
    return _millisecond(nanoseconds // 1_000_000)
