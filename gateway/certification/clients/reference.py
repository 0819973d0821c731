"""The reference client: the example OMS's books, on the public QuickFIX client.

It is told nothing that a broker's client is not, and books only the messages that QuickFIX has accepted.
"""

from typing import Any, Self

from gateway.certification.results import Prompt
from gateway.client import Client, ClientError, Message
from gateway.errors import GatewayError
from gateway.examples.books import Books
from gateway.examples.trader import Request, Trader

_HEARTBEAT_S = 30
_GROUPS = {146: (55,), 267: (269,)}
"""A prompt lists the one entry of a repeating group after its count."""


class Reference:
    def __init__(self, **options: Any) -> None:
        """Takes the options of `Client`."""
        self._client = Client(**options)
        self._books = Books()
        self._trader = Trader(self._books, self._look_up)
        self._last_read = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def follow(self, prompt: Prompt) -> None:
        if prompt.automatic:
            return
        try:
            while self._last_read < prompt.after_seq_num:
                self._book(self._client.receive())
            for request in self._trader.requests(prompt.model_dump()):
                self._send(request)
        except (ClientError, ValueError) as error:
            raise GatewayError(f"the reference client cannot go on with {prompt.test_id}: {error}") from None

    def _book(self, message: Message) -> None:
        self._last_read = int(message[34])
        self._books.received(message)

    def _send(self, request: Request) -> None:
        client, msg_type = self._client, request[35]
        fields: dict[int, Any] = {tag: value for tag, value in request.items() if tag != 35}
        if msg_type == "A":
            client.disconnect()
            for message in client.drain():
                self._book(message)
            client.heartbeat, self._last_read = int(fields.get(108, _HEARTBEAT_S)), 0
            client.connect(reset=fields.get(141) != "N")
        elif msg_type == "5":
            client.close()
        else:
            for count in _GROUPS.keys() & fields.keys():
                fields[count] = [{tag: fields.pop(tag) for tag in _GROUPS[count]}]
            client.send(msg_type, fields)

    def _look_up(self, source: dict[str, Any]) -> str | None:
        messages = self._client.sent if source["direction"] == "from_client" else self._client.received
        found = (each for each in reversed(messages) if each.get(34) == str(source["seq_num"]))
        return next((each.get(source["tag"]) for each in found), None)
