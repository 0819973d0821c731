"""Orders, cancels, replaces, status requests and quotes, on top of the session."""

import secrets
from datetime import UTC, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from gateway.client.message import Fields
from gateway.client.session import Session

Amount = str | int | Decimal

SIDES = {"buy": "1", "sell": "2"}
TIMES_IN_FORCE = {"day": "0", "gtc": "1", "opg": "2", "ioc": "3", "fok": "4", "gtd": "6", "close": "7"}
_IDENTITY = (55, 167, 200, 201, 202, 205, 541, 54)


class Client(Session):
    """A QuickFIX initiator that validates what it receives, and answers heartbeats while you are idle.

        with Client("127.0.0.1", 9878, "BROKER1") as client:
            client.order("XYZ270618C00100000", "buy", 5, "2.30")
            for report in client.sync():
                print(report[150], report.get(58))

    Each method below returns the ID that it sent. Its `fields` add tags or override them; None removes one.
    """

    def order(
        self,
        series: str,
        side: str,
        quantity: int,
        price: Amount | None = None,
        *,
        stop: Amount | None = None,
        time_in_force: str | None = None,
        cl_ord_id: str | None = None,
        fields: Fields | None = None,
    ) -> str:
        """Send a market order; a limit order with `price`; a stop with `stop`; a stop-limit with both."""
        terms = {21: "1", 55: series, 54: _code("side", SIDES, side), 38: quantity, 44: price, 99: stop}
        if time_in_force is not None:
            terms[59] = _code("time_in_force", TIMES_IN_FORCE, time_in_force)
        return self._request("D", {**terms, 40: _order_type(terms)}, cl_ord_id, fields)

    def cancel(
        self, orig_cl_ord_id: str, *, cl_ord_id: str | None = None, fields: Fields | None = None
    ) -> str:
        terms = self._terms(orig_cl_ord_id)
        named = {tag: terms.get(tag) for tag in (*_IDENTITY, 38)}
        return self._request("F", {**named, 41: orig_cl_ord_id}, cl_ord_id, fields)

    def replace(
        self,
        orig_cl_ord_id: str,
        quantity: int | None = None,
        price: Amount | None = None,
        *,
        stop: Amount | None = None,
        cl_ord_id: str | None = None,
        fields: Fields | None = None,
    ) -> str:
        """Change what is given and keep the rest. `quantity` is the new total, fills included."""
        changes = {
            tag: value for tag, value in ((38, quantity), (44, price), (99, stop)) if value is not None
        }
        terms = {21: "1", **self._terms(orig_cl_ord_id), **changes, 41: orig_cl_ord_id}
        if terms.get(40) not in ("5", "B"):
            terms[40] = _order_type(terms)
        return self._request("G", terms, cl_ord_id, fields)

    def status(self, cl_ord_id: str, *, fields: Fields | None = None) -> str:
        terms = self._terms(cl_ord_id)
        self.send("H", {11: cl_ord_id, **{tag: terms.get(tag) for tag in _IDENTITY}, **(fields or {})})
        return cl_ord_id

    def quote(
        self,
        series: str,
        bid: Amount | None = None,
        bid_size: int | None = None,
        ask: Amount | None = None,
        ask_size: int | None = None,
        *,
        quote_id: str | None = None,
        fields: Fields | None = None,
    ) -> str:
        """Send a market maker's quote. A side that is left out is removed."""
        terms = {117: quote_id or _new_id(), 55: series, 132: bid, 134: bid_size, 133: ask, 135: ask_size}
        terms.update(fields or {})
        self.send("S", terms)
        return str(terms[117])

    @cached_property
    def _requests(self) -> dict[str, dict[int, Any]]:
        return {}

    def _request(self, msg_type: str, terms: Fields, cl_ord_id: str | None, fields: Fields | None) -> str:
        terms = {**terms, 11: cl_ord_id or _new_id(), 60: datetime.now(UTC), **(fields or {})}
        self.send(msg_type, terms)
        self._requests[str(terms[11])] = terms
        return str(terms[11])

    def _terms(self, cl_ord_id: str) -> dict[int, Any]:
        """What was sent under this ID or, for an order from an earlier run, what was last reported."""
        if cl_ord_id in self._requests:
            return self._requests[cl_ord_id]
        for message in reversed(self.received):
            if message.type == "8" and message.get(11) == cl_ord_id:
                return {tag: message.get(tag) for tag in (*_IDENTITY, 38, 40, 44, 59, 99)}
        return {}


def _new_id() -> str:
    return secrets.token_hex(8).upper()


def _order_type(terms: Fields) -> str:
    limit, stop = terms.get(44) is not None, terms.get(99) is not None
    return "4" if limit and stop else "3" if stop else "2" if limit else "1"


def _code(name: str, codes: dict[str, str], value: str) -> str:
    if value.lower() not in codes:
        raise ValueError(f"{name} must be one of {', '.join(codes)}, not {value!r}")
    return codes[value.lower()]
