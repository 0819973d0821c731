"""Turns a prompt into requests. Each figure that depends on a report comes from the books."""

import secrets
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any

from gateway.examples.books import Books

Prompt = dict[str, Any]
Request = dict[int, str]

_OWN_IDS = (11, 112, 117)


def timestamp() -> str:
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


class Trader:
    def __init__(self, books: Books, look_up: Callable[[Prompt], str | None]) -> None:
        """`look_up` reads the tag that a `source` names, for a value that the books have no name for."""
        self._books, self._look_up = books, look_up

    def requests(self, prompt: Prompt) -> Iterator[Request]:
        """One request, or one for each order that is still open."""
        figures = [field["figure"] for field in prompt["fields"] if field["figure"]]
        if figures and figures[0]["name"] == "open_orders":
            for order in self._books.find(figures[0]["orders"]):
                if order.is_open:
                    yield self._request(prompt, {41: order.cl_ord_id, 54: order.side})
        else:
            yield self._request(prompt, {})

    def _request(self, prompt: Prompt, known: Request) -> Request:
        request = {35: prompt["msg_type"]}
        for field in prompt["fields"]:
            tag = field["tag"]
            if value := known.get(tag) or self._value(field):
                request[tag] = value
            elif tag in _OWN_IDS:
                request[tag] = secrets.token_hex(8).upper()
        if request[35] in ("D", "G"):
            request[21] = "1"
        if request[35] in ("D", "F", "G", "q"):
            request[60] = timestamp()
        if request[35] == "F":
            for order in self._books.find([request.get(41, "")]):
                request.setdefault(38, str(order.quantity))
        self._books.sent(request)
        return request

    def _value(self, field: Prompt) -> str | None:
        if figure := field["figure"]:
            return self._books.figure(figure["name"], self._books.find(figure["orders"], figure["side"]))
        return self._look_up(field["source"]) if field["source"] else field["value"]
