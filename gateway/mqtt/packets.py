"""MQTT's packets as bytes, for the sender and the embedded MQTT broker. Section numbers are MQTT 5.0's."""

from collections.abc import Iterator

CONNECT, CONNACK, PUBLISH, PUBACK, PUBREC, PUBREL, PUBCOMP = range(0x10, 0x80, 0x10)
SUBSCRIBE, SUBACK, UNSUBSCRIBE, UNSUBACK, PINGREQ, PINGRESP, DISCONNECT = range(0x80, 0xF0, 0x10)
RETAIN, AT_LEAST_ONCE, DUPLICATE = 0x01, 0x02, 0x08
"""The flags of a PUBLISH (3.3.1)."""
CLEAN, WILL, WILL_RETAIN, PASSWORD, USERNAME = 0x02, 0x04, 0x20, 0x40, 0x80
"""The flags of a CONNECT (3.1.2.3)."""

_NUMBER_PROPERTIES = {0x01: 1, 0x17: 1, 0x19: 1, 0x21: 2, 0x22: 2, 0x02: 4, 0x11: 4, 0x18: 4, 0x27: 4}
_TEXT_PROPERTIES = {0x03: 1, 0x08: 1, 0x09: 1, 0x15: 1, 0x16: 1, 0x1F: 1, 0x26: 2}
"""Those that a client may send us (2.2.2.2): the size of each number, and how many strings each other has."""


class MalformedError(Exception):
    """The connection cannot go on (4.13)."""


def varint(number: int) -> bytes:
    if number < 128:
        return number.to_bytes()
    if number < 16_384:
        return bytes((number & 127 | 128, number >> 7))
    return bytes((number & 127 | 128,)) + varint(number >> 7)


def packet(first_byte: int, body: bytes = b"") -> bytes:
    return b"%c%b%b" % (first_byte, varint(len(body)), body)


def string(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2) + data


class Body:
    """Reads a packet's fields in turn."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def __bool__(self) -> bool:
        return self._at < len(self._data)

    def take(self, count: int) -> bytes:
        start = self._at
        self._at = end = start + count
        if end > len(self._data):
            raise MalformedError("a field runs past the end of its packet")
        return self._data[start:end]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def binary(self) -> bytes:
        return self.take(int.from_bytes(self.take(2)))

    def string(self) -> str:
        try:
            text = self.binary().decode()
        except UnicodeDecodeError:
            raise MalformedError("a string is not UTF-8") from None
        if "\0" in text:
            raise MalformedError("a string holds a null character")
        return text

    def rest(self) -> bytes:
        return self._data[self._at :]

    def properties(self) -> tuple[dict[int, int], bytes]:
        """Those that are numbers, and the bytes of those that are text, which are passed on unread."""
        length = _varint_at(self._data, self._at)
        if length is None:
            raise MalformedError("the length of the properties is missing")
        size, self._at = length
        each, numbers, texts = Body(self.take(size)), {}, []
        while each:
            kind = each.number(1)
            if kind in _NUMBER_PROPERTIES:
                numbers[kind] = each.number(_NUMBER_PROPERTIES[kind])
            elif kind in _TEXT_PROPERTIES:
                values = (each.binary() for _ in range(_TEXT_PROPERTIES[kind]))
                texts += [kind.to_bytes(), *(len(value).to_bytes(2) + value for value in values)]
            else:
                raise MalformedError(f"property {kind} is not supported")
        return numbers, b"".join(texts)


def _varint_at(data: bytes | bytearray, at: int) -> tuple[int, int] | None:
    """The number and where it ends, or None if the data ends first."""
    number = 0
    for shift in (0, 7, 14, 21):
        if at == len(data):
            return None
        byte = data[at]
        at += 1
        number |= (byte & 127) << shift
        if byte < 128:
            return number, at
    raise MalformedError("a length has more than four bytes")


def take_packets(buffer: bytearray, limit: int) -> Iterator[tuple[int, Body]]:
    """Removes each whole packet from the buffer, and gives its first byte and its body."""
    while buffer and (length := _varint_at(buffer, 1)):
        size, start = length
        if size > limit:
            raise MalformedError(f"a packet of {size:,} bytes is above the limit of {limit:,}")
        if start + size > len(buffer):
            return
        first_byte, body = buffer[0], Body(bytes(buffer[start : start + size]))
        del buffer[: start + size]
        yield first_byte, body
