"""Seeded requests, each a MsgType and a body, and the settings of the gateway that takes them."""

import itertools
import json
import time
from collections import Counter
from random import Random

from gateway.fix.messages import orders
from gateway.fix.wire import fields_of
from gateway.market.commands import Cancel, DefineClass, ListSeries, NewOrder, Quote, Replace
from gateway.market.events import Report, Trade
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.prices import format_price
from gateway.market.reasons import PROTECTIONS
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES

OWNER = "LOAD"
_SENT_AT = "60=20270104-15:00:00.000\x01"
_MIDDLE = 200
_BOOK_PER_SERIES = 20
_ids = itertools.count(1)


def symbols(count):
    year = time.gmtime().tm_year % 100 + 1
    return [f"XYZ{year}0618C{strike * 1_000:08d}" for strike in range(1, count + 1)]


def settings(series, more=""):
    """As shipped, with only the limits on rate and open orders lifted."""
    return f"""{more}
        [[fix.sessions]]
        comp_id = "{OWNER}"
        role = "market_maker"
        max_messages_per_second = 0
        max_open_orders = 0
        [classes.XYZ]
        series = {json.dumps(series)}
        """


def new_id():
    return f"C{next(_ids):09d}"


def order(cl_ord_id, series, side, size, price=None, more=""):
    kind = "40=1" if price is None else f"40=2\x0144={format_price(price)}"
    body = f"11={cl_ord_id}\x0121=1\x0155={series}\x0154={side}\x0138={size}\x01{kind}\x01{more}{_SENT_AT}"
    return "D", body


def stop(series, side, size, price):
    kind, body = order(new_id(), series, side, size, more=f"99={format_price(price)}\x01")
    return kind, body.replace("\x0140=1\x01", "\x0140=3\x01")


def cancel(original, series, side, size=1):
    return "F", f"11={new_id()}\x0141={original}\x0155={series}\x0154={side}\x0138={size}\x01{_SENT_AT}"


def quote(series, top):
    return "S", (
        f"117={new_id()}\x0155={series}\x01132={format_price(top.bid)}\x01133={format_price(top.ask)}\x01"
        f"134={top.bid_size}\x01135={top.ask_size}\x01"
    )


def new_market(series):
    market = Market(VENUES["C2"], Hours.ALWAYS_OPEN, time.time_ns())
    market.apply(DefineClass("XYZ", ("XYZ",), market.venue.class_defaults("XYZ")))
    for symbol in series:
        market.apply(ListSeries(symbol))
    return market


class Mix:
    """A day's traffic in small. It follows a market of its own, so that it cancels what is really open.

    Of the messages, about 43% are orders, 32% cancels, 10% replaces and 15% quotes, at a steady book.
    """

    def __init__(self, series, seed=1):
        self.commands = []
        """Those behind the latest `take`, for measuring the market alone."""
        self.counts = Counter()
        self._series = series
        self._random = Random(seed)
        self._market = new_market(series)
        self._open = []
        self._unquoted = list(series)

    def take(self, count):
        self.commands = []
        return [self._next() for _ in range(count)]

    def _next(self):
        draw, full = self._random.random(), len(self._open) > _BOOK_PER_SERIES * len(self._series)
        if self._unquoted or draw < 0.15:
            request, command = self._quote()
        elif draw < 0.25 and (resting := self._pick()):
            request, command = self._replace(resting)
        elif draw < (0.65 if full else 0.50) and (resting := self._pick()):
            params = resting.params
            request = cancel(params.cl_ord_id, params.series, 1 if params.side > 0 else 2, params.quantity)
            command = Cancel(resting.id, fields_of(request[1])["11"])
        else:
            request = self._order()
            command = NewOrder(orders.read(OWNER, fields_of(request[1]), Hours.ALWAYS_OPEN))
            self._open.append(command.params.cl_ord_id)
        self._market.apply(command)
        self.commands.append(command)
        events = self._market.collect().events
        self.counts[request[0]] += 1
        if request[0] == "D":
            self.counts["trading"] += any(isinstance(event, Trade) for event in events)
            reasons = [getattr(event, "reason", None) for event in events]
            self.counts["protected"] += any(reason and reason.code in PROTECTIONS for reason in reasons)
        self.counts["reports"] += sum(isinstance(event, Report) for event in events)
        return request

    def _pick(self):
        """Take an open order off the list, at random."""
        known = self._market.store.by_owner[OWNER]
        while self._open:
            index = self._random.randrange(len(self._open))
            self._open[index], self._open[-1] = self._open[-1], self._open[index]
            if found := known.get(self._open.pop()):
                return found
        return None

    def _resting_price(self, side):
        away = self._random.randint(2, 20)
        return _MIDDLE - away if side == 1 else _MIDDLE + away

    def _order(self):
        random = self._random
        series, side, draw = random.choice(self._series), random.choice((1, 2)), random.random()
        sign = 1 if side == 1 else -1
        if draw < 0.88:
            return order(new_id(), series, side, random.randint(1, 50), self._resting_price(side), "59=0\x01")
        if draw < 0.96:
            return order(new_id(), series, side, random.randint(1, 10), _MIDDLE + sign * 5, "59=3\x01")
        if draw < 0.978:
            return order(new_id(), series, side, random.randint(1, 10))
        if draw < 0.98:  # a sweep that the drill-through price stops
            return order(new_id(), series, side, 1_000, None, "59=3\x01")
        return order(new_id(), series, side, 5, _MIDDLE + sign * 95)  # a fat finger

    def _replace(self, resting):
        params = resting.params
        side, cl_ord_id = 1 if params.side > 0 else 2, new_id()
        size = resting.filled + self._random.randint(1, 50)
        _, body = order(
            cl_ord_id, params.series, side, size, self._resting_price(side), f"41={params.cl_ord_id}\x01"
        )
        self._open.append(cl_ord_id)
        return ("G", body), Replace(resting.id, orders.read(OWNER, fields_of(body), Hours.ALWAYS_OPEN))

    def _quote(self):
        random = self._random
        series = self._unquoted.pop() if self._unquoted else random.choice(self._series)
        bid, ask = _MIDDLE - random.randint(1, 4), _MIDDLE + random.randint(1, 4)
        top = Top(bid, random.randint(10, 100), ask, random.randint(10, 100))
        request = quote(series, top)
        quote_id = fields_of(request[1])["117"]
        return request, Quote(Request(OWNER, quote_id), (QuoteEntry(quote_id, series, top),))
