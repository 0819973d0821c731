"""A FIX connection that sends a log's message as it was written, under a new header.

`gateway.client` would rebuild the message, and so hide a repeated tag or a broken group.
"""

import socket
import time
from collections.abc import Iterator

from gateway.errors import GatewayError
from gateway.fix.wire import SOH, Fields, Framer, fields_of, frame, text_of, timestamp

_OF_THE_OLD_SESSION = frozenset(
    {"8", "9", "10", "34", "35", "43", "49", "52", "56", "89", "93", "122", "369"}
)
_OF_FIXT = frozenset({"1128", "1129", "1156"})
_SUB_IDS = f"50=0001{SOH}57=TEST{SOH}"
"""For our own session messages, as Cboe's port requires. A request keeps the log's."""
_LARGEST_ANSWER = 1 << 24
_ANSWER_SECONDS = 120


class Connection:
    def __init__(self, port: int, comp_id: str, version: str) -> None:
        self._comp_id, self._version = comp_id, version
        self._framer, self._number = Framer(_LARGEST_ANSWER), 0
        self._socket = socket.create_connection(("127.0.0.1", port), _ANSWER_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def log_on(self) -> None:
        self._socket.sendall(self._framed("A", f"{_SUB_IDS}98=0{SOH}108=3600{SOH}141=Y{SOH}"))
        next(self._answers())
        self.exchange()

    def exchange(self, text: str = "") -> list[Fields]:
        """Sends the message, if there is one, and returns all that has come up to its last answer."""
        data = b""
        if text:
            left_out = _OF_THE_OLD_SESSION | _OF_FIXT
            kept = [field for field in text.split(SOH)[:-1] if field.partition("=")[0] not in left_out]
            data = self._framed(fields_of(text)["35"], "".join(field + SOH for field in kept))
        number, mark = self._number, f"after {self._number}"
        self._socket.sendall(data + self._framed("1", f"{_SUB_IDS}112={mark}{SOH}"))
        answers = []
        for fields in self._answers():
            if fields["35"] == "0" and fields.get("112") == mark:
                break
            if fields["35"] == "2":  # it was discarded as garbled, and the TestRequest waits behind the gap
                self._socket.sendall(self._framed("4", f"{_SUB_IDS}123=Y{SOH}36={number + 1}{SOH}", number))
            answers.append(fields)
        return answers

    def close(self) -> None:
        self._socket.close()

    def _framed(self, msg_type: str, body: str, number: int | None = None) -> bytes:
        if number is None:
            number = self._number = self._number + 1
        header = (f"35={msg_type}", f"34={number}", f"49={self._comp_id}", "56=GATEWAY")
        return frame(self._version, SOH.join((*header, f"52={timestamp(time.time_ns())}", body)))

    def _answers(self) -> Iterator[Fields]:
        while True:
            while (raw := self._framer.take()) is not None:
                fields = fields_of(text_of(raw))
                if fields["35"] == "5":
                    raise GatewayError(f"the gateway logged {self._comp_id} out: {fields.get('58')}")
                yield fields
            data = self._socket.recv(1 << 16)
            if not data:
                raise GatewayError(f"the gateway closed the connection of {self._comp_id}")
            self._framer.add(data)
