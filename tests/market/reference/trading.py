"""The reference model's continuous market in one series: one list of orders, searched every time."""

from dataclasses import dataclass

from tests.market.reference import arithmetic
from tests.market.reference.arithmetic import BUY, SELL, beyond
from tests.market.reference.calendar import MILLISECOND


@dataclass(eq=False)
class Order:
    id: int
    params: object
    leaves: int
    limit: int | None
    told: int | None
    stamp: int
    place: str = "hand"
    price: int | None = None
    filled: int = 0
    paid: int = 0
    elected: bool = False
    drilling: bool = False
    wanted: int | None = None

    @property
    def side(self):
        return int(self.params.side)

    @property
    def immediate(self):
        return self.params.time_in_force in ("ioc", "fok")


class Trading:
    def __init__(self, venue, symbol):
        self.venue, self.symbol = venue, symbol
        self.orders = []
        self.away = {BUY: None, SELL: None}
        self.sales = []
        """[price, the trade's number or None], oldest first."""
        self.trades = 0
        self.processes = {}
        self.seen = []
        """(the side of the stops, a price that may elect them) since the last election."""
        self.house = ()
        self.replenish_at = None

    @property
    def rules(self):
        return self.venue.rules

    @property
    def last_sale(self):
        return self.sales[-1][0] if self.sales else None

    def waiting(self, place, side=None):
        found = [o for o in self.orders if o.place == place and side in (None, o.side)]
        return sorted(found, key=lambda order: order.stamp)

    def best(self, side, without=None):
        prices = [order.price for order in self.waiting("book", side) if order is not without]
        prices += [self.away[side]] if self.away[side] else []
        return (max if side == BUY else min)(prices, default=None)

    def nbbo(self, without=None):
        return self.best(BUY, without), self.best(SELL, without)

    def members(self, side):
        return sorted((o for o in self.orders if o.drilling and o.side == side), key=lambda o: o.stamp)

    def leave_process(self, order):
        order.drilling = False
        if not self.members(order.side):
            self.processes.pop(order.side, None)

    def lift(self, order):
        order.place, order.price, order.wanted = "hand", None, None
        if order.drilling:
            self.leave_process(order)

    def remove(self, order):
        self.lift(order)
        order.leaves = 0
        self.orders.remove(order)

    def cancel(self, order, code):
        self.remove(order)
        self.venue.tell("cancelled", order, code)

    def trade(self, first, second, price, size):
        for order in (first, second):
            order.leaves -= size
            order.filled += size
            order.paid += size * price
            if not order.leaves:
                self.remove(order)
            if order.params.owner.startswith("*") and self.house and self.replenish_at is None:
                self.replenish_at = self.venue.now + self.rules.replenish_ms * MILLISECOND
            self.venue.tell("fill", order)
        self.trades += 1
        self.venue.say("trade", self.symbol, self.trades, first.id, second.id, price, size)
        self.sales.append([price, self.trades])
        self.seen += [(BUY, price), (SELL, price)]

    def reachable(self, order, reach):
        away = None if order.params.iso else self.away[-order.side]
        return [
            other
            for other in self.waiting("book", -order.side)
            if not beyond(order.side, other.price, reach)
            and not (away and beyond(order.side, other.price, away))
        ]

    def matches(self, order, reach):
        """(resting order, size) in turn. Size zero stands for a self-trade that is prevented."""
        mine, wanted, found = order.params, order.leaves, []

        def own(other):
            theirs = other.params
            marked = mine.self_trade and theirs.self_trade
            return marked and (mine.owner, mine.self_trade_group) == (theirs.owner, theirs.self_trade_group)

        others = self.reachable(order, reach)
        while wanted and others:
            price = (min if order.side == BUY else max)(other.price for other in others)
            level = [other for other in others if other.price == price]
            shares = arithmetic.shares(self.rules.allocation, level, wanted)
            clashes = [other for other, _ in shares if own(other)]
            if clashes and mine.self_trade == "oldest":
                if self.rules.allocation == "pro_rata_customer":
                    clashes = [other for other in clashes if other.params.capacity == "C"] or clashes
                found += [(other, 0) for other in clashes]
                others = [other for other in others if other not in clashes]
                continue
            for other, size in shares:
                if own(other):
                    return [*found, (other, 0)]
                found.append((other, size))
                wanted -= size
            others = [other for other in others if other.price != price]
        return found

    def take(self, order, reach):
        for other, size in self.matches(order, reach):
            if size:
                self.trade(order, other, other.price, size)
                continue
            if order.params.self_trade in ("oldest", "both"):
                self.cancel(other, "self_trade")
            if order.params.self_trade in ("newest", "both"):
                self.cancel(order, "self_trade")

    def locks(self, side, price):
        away = self.away[-side]
        return away is not None and not beyond(side, away, price)

    def capped(self, side, price, already):
        """Where an order that wants `price` may stand. It never retreats from `already`."""
        if not self.locks(side, price):
            return price
        away = self.away[-side]
        cap = (arithmetic.tick_down if side == BUY else arithmetic.tick_up)(self.rules, away - side)
        if already is not None:
            return cap if beyond(side, cap, already) else already
        return cap if 0 < cap <= self.rules.max_price else None

    def work(self, order, reach, code):
        if order.params.post_only and self.reachable(order, reach):
            self.cancel(order, "post_only")
            return
        self.take(order, reach)
        if not order.leaves:
            return
        price = reach
        if not order.params.iso and order.price != reach and self.locks(order.side, reach):
            price = None if order.params.cancel_back else self.capped(order.side, reach, order.price)
            if price is None or not (order.drilling and code == "drill_through"):
                code = "away_market"
        if price is None:
            self.cancel(order, code)
            return
        order.wanted = None if order.drilling or price == reach else reach
        if price != order.price:
            order.place, order.price, order.stamp = "book", price, self.venue.stamp()
            if order.drilling and self.rules.stop_election == "trade_or_quote":
                self.seen.append((order.side, price))
            if price != order.told:
                order.told = price
                self.venue.tell("restated", order, code)

    def sweep(self, order, reach, code):
        available = sum(size for _, size in self.matches(order, reach))
        if order.params.time_in_force == "fok" and available < order.leaves:
            self.cancel(order, "fok")
        elif available < min(order.params.min_quantity, order.leaves):
            self.cancel(order, "min_quantity")
        else:
            self.take(order, reach)
            if order.leaves:
                held = not order.params.iso and self.locks(order.side, reach)
                self.cancel(order, code if code == "drill_through" and not held else "no_liquidity")
