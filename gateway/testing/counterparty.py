"""The handle by which a test plays the exchange, and the other side of its client's trades."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from gateway.errors import GatewayError
from gateway.http_client import Api, segment
from gateway.settings.addresses import LOOPBACK
from gateway.settings.model import Settings
from gateway.testing.client_options import client_options
from gateway.testing.isolation import isolated
from gateway.testing.launch import Launched, launch
from gateway.testing.subscription import Subscription

if TYPE_CHECKING:
    from gateway.client import Client

Json = dict[str, Any]
Amount = str | int | float | Decimal
Found = TypeVar("Found")

_TIMEOUT_SECONDS = 10
_POLL_SECONDS = 0.005
_MOST_ORDERS = 10_000


class Gateway:
    """Made by `start`, or by the `gateway` fixture.

    A method that changes the market returns once its FIX reports have been written. If the exchange
    rejects the change, the method raises `ApiError`, whose `code` is the reason.
    """

    host = LOOPBACK

    def __init__(self, launched: Launched, settings: Settings, api: Api) -> None:
        self.fix_port, self.mqtt_port, self.url = launched.fix_port, launched.mqtt_port, launched.url
        self.comp_id = settings.fix.comp_id
        """What a client sends as TargetCompID."""
        self.api = api
        """Every HTTP route, with the operator's rights."""
        self.timeout: float = _TIMEOUT_SECONDS
        """Seconds to wait for an order or an MQTT message."""
        self._launched, self._settings = launched, settings
        self._opened = ExitStack()
        self._log_start = self._last_before_reset = 0
        self._awaited: set[int] = set()

    def client(self, comp_id: str = "BROKER1", **options: Any) -> "Client":
        """A logged-on `gateway.client.Client`, with its session's version, password and dictionary."""
        from gateway.client import Client  # a project with an engine of its own need not load QuickFIX

        folder = Path(self._opened.enter_context(tempfile.TemporaryDirectory(prefix="fix-client-")))
        defaults: Json = {"target_comp_id": self.comp_id, "timeout": self.timeout}
        for session in self._settings.fix.sessions:
            if session.comp_id == comp_id:
                defaults |= client_options(session, folder)
        return self._opened.enter_context(Client(self.host, self.fix_port, comp_id, **defaults | options))

    def quote(self, series: str, *quotes: str) -> None:
        """Set the house's quotes, each such as "10@2.00 x 10@2.10". A series that is not listed is added."""
        self.api.put(f"/api/series/{segment(series)}", {"quotes": quotes})

    def away(self, series: str, **market: Amount | None) -> None:
        """Change the other exchanges' `bid`, `bid_size`, `ask`, `ask_size` or `last_sale`."""
        body = {key: value if key.endswith("_size") else _price(value) for key, value in market.items()}
        self.api.put(f"/api/series/{segment(series)}/away", body)

    def order(self, series: str, side: str, quantity: int, price: Amount | None = None, **more: Any) -> Json:
        """Enter another firm's order: a limit order, or without `price` a market order."""
        if "stop_price" in more:
            more["stop_price"] = _price(more["stop_price"])
        terms = {"series": series, "side": side, "quantity": quantity, "price": _price(price), **more}
        order: Json = self.api.post("/api/orders", _given(terms))
        self._awaited.add(_id(order))
        return order

    def wait_for_order(self, cl_ord_id: str | None = None, *, comp_id: str | None = None) -> Json:
        """A client's order as it now stands, be it open, closed or rejected.

        Without `cl_ord_id`, it is the earliest order that no such call has returned.
        """
        __tracebackhide__ = True
        named = f"order with ClOrdID {cl_ord_id}" if cl_ord_id else "further order"

        def wanted(order: Json) -> bool:
            return bool(cl_ord_id) or (_id(order) not in self._awaited and order["order_type"] != "quote")

        orders = self._until(
            lambda: list(filter(wanted, self._orders(cl_ord_id=cl_ord_id, comp_id=comp_id))),
            f"no {named} came from {comp_id or 'a client'}",
        )
        if not cl_ord_id:
            order = min(orders, key=_id)
            self._awaited.add(_id(order))
            return order
        if len(owners := sorted({each["comp_id"] for each in orders})) > 1:
            raise GatewayError(f"{' and '.join(owners)} have each used ClOrdID {cl_ord_id}: give comp_id")
        # A duplicate is rejected, and is not the order that has the ClOrdID.
        return max(orders, key=lambda each: (each["status"] != "rejected", _id(each)))

    def fill(self, order: str | Json, quantity: int | None = None, price: Amount | None = None) -> Json:
        """Fill an order, named by its ClOrdID: by default all that is left, at its own price."""
        __tracebackhide__ = True
        return self._act_on(order, "fill", _given({"quantity": quantity, "price": _price(price)}))

    def cancel(self, order: str | Json) -> Json:
        """Cancel an order, named by its ClOrdID. Its owner gets an unsolicited cancel."""
        __tracebackhide__ = True
        return self._act_on(order, "cancel", None)

    def advance(self, ms: int | timedelta) -> None:
        """Move market time on. Each timer on the way fires at its own time."""
        whole = ms // timedelta(milliseconds=1) if isinstance(ms, timedelta) else ms
        self.api.post("/api/clock/advance", {"ms": whole})

    def inject(self, comp_id: str = "BROKER1", **faults: object) -> None:
        """Add to a session's faults. `drop`, `duplicate` and `garble` take a count, or a float share."""
        self.api.put(f"/api/sessions/{segment(comp_id)}/faults", faults)

    def clear_faults(self) -> None:
        """End every session's faults, and let go of all that they held."""
        self.api.delete("/api/faults")

    def subscribe(self, topic: str) -> Subscription:
        """Read MQTT from now on. `topic` is below the prefix, such as "executions/BROKER1" or "md/+/bbo"."""
        __tracebackhide__ = True
        self._until(self._all_is_published, "MQTT did not catch up")
        whole = f"{self._settings.mqtt.prefix}/{topic}"
        subscription = Subscription(self.host, self.mqtt_port, whole, self.timeout)
        self._opened.callback(subscription.close)
        return subscription

    def log(self, event: str | None = None) -> list[Json]:
        """The log's lines since the last reset: all, or those of one event."""
        return self._launched.logged(event, start=self._log_start)

    def reset(self) -> None:
        """Go back to the start: the market, the clock and the sequence numbers. Clients are logged out."""
        self.api.post("/api/reset")
        self._opened.close()
        self._last_before_reset = max(map(_id, self._orders(limit=1)), default=self._last_before_reset)
        self._awaited.clear()
        self.timeout = _TIMEOUT_SECONDS
        self._log_start = self._launched.log_size()

    def _act_on(self, order: str | Json, action: str, body: Json | None) -> Json:
        __tracebackhide__ = True
        found = order if isinstance(order, Mapping) else self.wait_for_order(order)
        if found["status"] == "rejected":
            raise GatewayError(f"cannot {action} {found['cl_ord_id']}, which was rejected: {found['text']}")
        result: Json = self.api.post(f"/api/orders/{found['order_id']}/{action}", body)
        return result

    def _orders(self, **filters: object) -> list[Json]:
        """Those since the last reset, latest first."""
        query = {"status": "all", "after": self._last_before_reset, "limit": _MOST_ORDERS, **filters}
        orders: list[Json] = self.api.get("/api/orders", params=_given(query))["orders"]
        return orders

    def _all_is_published(self) -> bool:
        mqtt = self.api.get("/api/status")["mqtt"]
        return mqtt["connected"] and not (mqtt["lag_commits"] or mqtt["lag_series"])

    def _until(self, look: Callable[[], Found], failure: str) -> Found:
        __tracebackhide__ = True
        deadline = time.monotonic() + self.timeout
        while not (found := look()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"{failure} in {self.timeout:g} s")
            time.sleep(_POLL_SECONDS)
        return found


@contextmanager
def start(settings: str | os.PathLike[str] = "") -> Iterator[Gateway]:
    """Run a gateway on free loopback ports. `settings` is TOML, or the `Path` of a settings file."""
    given = settings if isinstance(settings, str) else Path(settings).absolute()
    read, overrides = isolated(given)
    token = read.http.token.get_secret_value() if read.http.token else None
    with launch(given, environment=overrides) as launched, Api(launched.url, token) as api:
        gateway = Gateway(launched, read, api)
        with gateway._opened:
            yield gateway


def _price(amount: Amount | None) -> str | None:
    return None if amount is None else str(amount)


def _given(terms: Json) -> Json:
    return {key: value for key, value in terms.items() if value is not None}


def _id(order: Json) -> int:
    return int(order["order_id"])
