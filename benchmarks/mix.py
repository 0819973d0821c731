"""A day's traffic in small: seeded, worked out once, and then sent as often as needed under new IDs."""

import itertools
import re
import time
import uuid
from collections import Counter, defaultdict
from functools import cache
from random import Random

from benchmarks import flow
from benchmarks.flow import BUY, IOC, MAKER, OWNER, SELL, SERIES
from gateway.market import sides
from gateway.market.commands import Cancel, DefineClass, ListSeries, NewOrder, Quote, Replace
from gateway.market.events import Trade
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.orders import OrderParams, TimeInForce
from gateway.market.reasons import PROTECTIONS
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES

_LAP = 50_000
_MIDDLE = 200
_OPEN_ORDERS = 20 * len(SERIES)
_SIDES = {BUY: sides.BUY, SELL: sides.SELL}
_CL_ORD_ID = re.compile(r"(?:(?<=^11=)|(?<=\x0141=))[^\x01]+")


def new_market():
    market = Market(VENUES["C2"], Hours.ALWAYS_OPEN, time.time_ns())
    market.apply(DefineClass("XYZ", ("XYZ",), market.venue.class_defaults("XYZ")))
    for symbol in SERIES:
        market.apply(ListSeries(symbol))
    return market


class Lap:
    """It follows a market of its own, so that it cancels what is really open. It leaves no order behind."""

    def __init__(self, count):
        self.requests, self.commands, self.counts = [], [], Counter()
        self._random = Random(1)
        self._market = new_market()
        self._open = []
        for series in SERIES:
            self._add(*self._quote(series))
        while len(self.requests) < count:
            self._add(*self._next())
        while resting := self._pick():
            self._add(*self._cancel(resting))

    def _add(self, request, command):
        self.requests.append(request)
        self.commands.append(command)
        self._market.apply(command)
        events = self._market.collect().events
        self.counts[request[0]] += 1
        if request[0] == "D":
            self.counts["trading"] += any(isinstance(event, Trade) for event in events)
            reasons = [getattr(event, "reason", None) for event in events]
            self.counts["protected"] += any(reason and reason.code in PROTECTIONS for reason in reasons)

    def _next(self):
        draw = self._random.random()
        if draw < 0.15:
            return self._quote(self._random.choice(SERIES))
        if draw < 0.25 and (resting := self._pick()):
            return self._replace(resting)
        if draw < (0.65 if len(self._open) > _OPEN_ORDERS else 0.50) and (resting := self._pick()):
            return self._cancel(resting)
        request, params = self._order()
        return request, NewOrder(params)

    def _pick(self):
        """Take an open order off the list, at random."""
        while self._open:
            index = self._random.randrange(len(self._open))
            self._open[index], self._open[-1] = self._open[-1], self._open[index]
            if found := self._market.store.by_owner[OWNER].get(self._open.pop()):
                return found
        return None

    def _resting_price(self, side):
        away = self._random.randint(2, 20)
        return _MIDDLE - away if side == BUY else _MIDDLE + away

    def _both_ways(self, series, side, size, price=None, more=""):
        """An order as a client sends it, and as the market takes it."""
        self._open.append(cl_ord_id := flow.new_id())
        params = OrderParams(
            owner=OWNER,
            cl_ord_id=cl_ord_id,
            series=series,
            side=_SIDES[side],
            quantity=size,
            limit=price,
            time_in_force=TimeInForce.IOC if more == IOC else TimeInForce.DAY,
        )
        return flow.order(series, side, size, price, more, cl_ord_id=cl_ord_id), params

    def _order(self):
        random = self._random
        series, side, draw = random.choice(SERIES), random.choice((BUY, SELL)), random.random()
        if draw < 0.88:
            return self._both_ways(series, side, random.randint(1, 50), self._resting_price(side), "59=0\x01")
        if draw < 0.96:
            return self._both_ways(series, side, random.randint(1, 10), _MIDDLE + _SIDES[side] * 5, IOC)
        if draw < 0.978:
            return self._both_ways(series, side, random.randint(1, 10))
        if draw < 0.98:  # a sweep that the drill-through price stops
            return self._both_ways(series, side, 1_000, None, IOC)
        return self._both_ways(series, side, 5, _MIDDLE + _SIDES[side] * 95)  # a fat finger

    def _cancel(self, resting):
        old = resting.params
        request = flow.cancel(old.cl_ord_id, old.series, BUY if old.side > 0 else SELL, old.quantity)
        return request, Cancel(resting.id, flow.field(request, 11))

    def _replace(self, resting):
        old = resting.params
        side, size = BUY if old.side > 0 else SELL, resting.filled + self._random.randint(1, 50)
        (_, body), params = self._both_ways(
            old.series, side, size, self._resting_price(side), f"41={old.cl_ord_id}\x01"
        )
        return ("G", body), Replace(resting.id, params)

    def _quote(self, series):
        random = self._random
        bid, ask = _MIDDLE - random.randint(1, 4), _MIDDLE + random.randint(1, 4)
        prices = (bid, random.randint(10, 100), ask, random.randint(10, 100))
        request = flow.quote(series, *prices)
        quote_id = flow.field(request, 117)
        return request, Quote(Request(OWNER, quote_id), (QuoteEntry(quote_id, series, Top(*prices)),))


@cache
def _lap(count):
    return Lap(count)


def lap(plan):
    return _lap(max(plan.size(_LAP), 2_000))


class Mix:
    """The lap, again and again. Its ClOrdIDs count upward, unless they are to be UUIDs."""

    def __init__(self, plan, *, uuids=False):
        requests = lap(plan).requests
        renamed = _with_uuids if uuids else _numbered
        self._requests = itertools.chain.from_iterable(renamed(requests, n) for n in itertools.count(1))

    def take(self, count):
        return list(itertools.islice(self._requests, count))


def _numbered(requests, number):
    prefix = f"=C{number:03d}"
    return ((kind, body.replace("=C000", prefix)) for kind, body in requests)


def _with_uuids(requests, number):
    random = Random(number)
    ids = defaultdict(lambda: str(uuid.UUID(int=random.getrandbits(128), version=4)))
    return ((kind, _CL_ORD_ID.sub(lambda old: ids[old[0]], body)) for kind, body in requests)


class RestingOrders:
    """Orders that do not trade, of which any may be cancelled and followed by another."""

    def __init__(self, series):
        self._series, self._random, self._open = series, Random(1), []

    def fill(self, count):
        random, requests = self._random, []
        for _ in range(count):
            series, side, away = (
                random.choice(self._series),
                random.choice((BUY, SELL)),
                random.randint(1, 99),
            )
            price = _MIDDLE - _SIDES[side] * away
            self._open.append((cl_ord_id := flow.new_id(), series, side))
            requests.append(
                flow.order(series, side, random.randint(1, 50), price, MAKER, cl_ord_id=cl_ord_id)
            )
        return requests

    def churn(self, pairs):
        requests = []
        for _ in range(pairs):
            index = self._random.randrange(len(self._open))
            self._open[index], self._open[-1] = self._open[-1], self._open[index]
            requests += [flow.cancel(*self._open.pop()), *self.fill(1)]
        return requests
