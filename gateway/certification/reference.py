"""The reference client: the public QuickFIX client, doing what each prompt asks.

It is told nothing that a broker's client is not. A value that depends on the gateway's reports is read from
the messages that QuickFIX has accepted.
"""

import secrets
from datetime import UTC, datetime
from typing import Any, Self

from gateway.certification.results import Prompt, Source
from gateway.client import Client, ClientError, Message
from gateway.errors import GatewayError

_HEARTBEAT_S = 30
_REQUIRED = {"D": (11, 21, 60), "G": (11, 21, 60), "F": (11, 60), "q": (11, 60), "S": (117,), "1": (112,)}


class Reference:
    def __init__(self, **options: Any) -> None:
        """Takes the options of `Client`."""
        self._client = Client(**options)
        self._series = ""
        self._accepted: dict[int, Message] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def follow(self, prompt: Prompt) -> None:
        try:
            self._do(prompt)
        except (ClientError, ValueError) as error:
            raise GatewayError(f"the reference client cannot go on with {prompt.test_id}: {error}") from None

    def _do(self, prompt: Prompt) -> None:
        client = self._client
        if prompt.series != self._series:
            self._series = prompt.series
            self._accepted.clear()
            client.drain()
        if prompt.automatic:
            return
        given = {each.tag: self._recall(each.source) if each.source else each.value for each in prompt.fields}
        fields = {tag: value for tag, value in given.items() if value is not None}
        if prompt.msg_type == "A":
            client.heartbeat = int(fields.get(108, _HEARTBEAT_S))
            client.connect(reset=fields.get(141) != "N")
        elif prompt.msg_type == "5":
            client.close()
        else:
            new_id = secrets.token_hex(8).upper()
            own = {11: new_id, 112: new_id, 117: new_id, 21: "1", 60: datetime.now(UTC)}
            required = {tag: own[tag] for tag in _REQUIRED.get(prompt.msg_type, ())}
            client.send(prompt.msg_type, {**required, **fields})

    def _recall(self, source: Source) -> str | None:
        if source.direction == "from_client":
            sent = (each for each in reversed(self._client.sent) if int(each[34]) == source.seq_num)
            return next(sent).get(source.tag)
        while source.seq_num not in self._accepted:
            message = self._client.receive()
            self._accepted[int(message[34])] = message
        return self._accepted[source.seq_num].get(source.tag)
