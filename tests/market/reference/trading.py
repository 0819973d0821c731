"""The reference model's continuous market in one series: one list of orders, searched every time."""

from dataclasses import dataclass
from zlib import crc32

from msgspec.structs import replace

from tests.market.reference import arithmetic
from tests.market.reference.arithmetic import BUY, SELL, beyond
from tests.market.reference.calendar import MILLISECOND

BY_SIZE = ("smallest", "decrement", "decrement_leaves")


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
    shown: int = 0
    drilling_since: int = 0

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
        self.away_sizes = {BUY: 0, SELL: 0}
        self.venues = {BUY: "", SELL: ""}
        self.strike = int(symbol[10:]) // 10
        self.later = []
        """(what, orders) to be done once the present event is complete."""
        self.from_elsewhere = []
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
        prices = [
            order.price
            for order in self.waiting("book", side)
            if order is not without and not order.params.all_or_none
        ]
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

    def cancel_if_tripped(self, order):
        if order.leaves and self.venue.risk.tripped(order.params):
            self.cancel(order, "risk_limit")

    def shrink(self, order, size, from_display=False):
        order.leaves -= size
        order.shown = max(order.shown - size, 0) if from_display else min(order.shown, order.leaves)

    def fill(self, order, price, size, code=None, passive=False):
        self.shrink(order, size, from_display=passive)
        order.filled += size
        order.paid += size * price
        if not order.leaves:
            self.remove(order)
        if order.params.owner.startswith("*") and self.house and self.replenish_at is None:
            self.replenish_at = self.venue.now + self.rules.replenish_ms * MILLISECOND
        self.venue.tell("fill", order, code)

    def trade(self, first, second, price, size):
        """Says whether a risk limit tripped."""
        self.fill(first, price, size)
        self.fill(second, price, size, passive=True)
        self.trades += 1
        self.venue.say("trade", self.symbol, self.trades, first.id, second.id, price, size)
        self.sales.append([price, self.trades])
        self.seen += [(BUY, price), (SELL, price)]
        trips = [self.venue.risk.count(self, order.params, price, size) for order in (first, second)]
        return any(trips)

    def draw(self, order):
        params = order.params
        spread = params.display_range
        drawn = params.max_floor - spread + crc32(f"{order.id} {order.leaves}".encode()) % (2 * spread + 1)
        order.shown = min(order.leaves, drawn) if params.max_floor else order.leaves

    def show(self, order, price):
        self.draw(order)
        order.place, order.price, order.stamp = "book", price, self.venue.stamp()

    def reload(self, order):
        if order.place == "book" and not order.shown:
            self.show(order, order.price)
            self.venue.tell("reloaded", order, "reserve_reload")

    def reachable(self, order, reach, past_away=False):
        """The displayed orders, and the all-or-none ones that the market has not moved through."""
        away = None if order.params.iso or past_away else self.away[-order.side]
        near = self.best(order.side)
        return [
            other
            for other in self.waiting("book", -order.side)
            if not beyond(order.side, other.price, reach)
            and not (away and beyond(order.side, other.price, away))
            and not (other.params.all_or_none and near and beyond(order.side, near, other.price))
        ]

    def would_take(self, order, reach):
        return any(not other.params.all_or_none for other in self.reachable(order, reach))

    def is_own(self, order, other):
        mine, theirs = order.params, other.params
        by_efid = mine.self_trade_by_efid or theirs.self_trade_by_efid
        names = [(p.firm or p.owner, p.self_trade_group, by_efid and p.efid) for p in (mine, theirs)]
        return mine.self_trade and theirs.self_trade and names[0] == names[1]

    def matches(self, order, reach, past_away=False):
        """(resting order, size) in turn. Size zero stands for a trade that is prevented."""
        found, others = [], self.reachable(order, reach, past_away)
        for price in sorted({other.price for other in others}, reverse=order.side == SELL):
            wanted = order.leaves - sum(size for _, size in found)
            for other, size in self.at_one_price(order, [o for o in others if o.price == price], wanted):
                if size and self.is_own(order, other):
                    return [*found, (other, 0)]
                found.append((other, size))
        return found

    def at_one_price(self, order, level, wanted):
        method, mode = self.rules.allocation, order.params.self_trade

        def skipped(other):
            survives = mode not in ("newest", "both")
            return (survives and self.is_own(order, other)) or self.venue.risk.tripped(other.params)

        firm, found = [other for other in level if not other.params.all_or_none], []
        while True:
            shares = arithmetic.shares(method, firm, wanted, lambda other: other.shown)
            clashes = [other for other, _ in shares if skipped(other)]
            if not clashes:
                break
            if method == "pro_rata_customer":
                clashes = [other for other in clashes if other.params.capacity == "C"] or clashes
            found += [(other, 0) for other in clashes]
            firm = [other for other in firm if other not in clashes]
        found += shares
        if method == "price_time" and mode in BY_SIZE:
            found.sort(key=lambda share: share[0].stamp)
        wanted -= sum(size for _, size in shares)
        reserves = [other for other in firm if other.leaves > other.shown]
        shares = arithmetic.shares(method, reserves, wanted, lambda other: other.leaves - other.shown)
        found += shares
        wanted -= sum(size for _, size in shares)
        for other in level:
            if other.params.all_or_none and other.leaves <= wanted:
                found.append((other, 0 if skipped(other) else other.leaves))
                wanted -= found[-1][1]
        return found

    def sure_to_trade(self, order, reach, past_away=False):
        total = 0
        for other, size in self.matches(order, reach, past_away):
            if not size and order.params.self_trade in BY_SIZE and self.is_own(order, other):
                break
            total += size
        return total

    def prevent(self, order, other):
        mode = order.params.self_trade
        if mode in BY_SIZE and order.leaves != other.leaves:
            smaller, larger = (order, other) if order.leaves < other.leaves else (other, order)
            size = smaller.leaves
            self.cancel(smaller, "self_trade")
            if mode == "decrement":
                larger.params = replace(larger.params, quantity=larger.params.quantity - size)
            if mode != "smallest":
                self.shrink(larger, size)
                self.venue.tell("decremented", larger, "self_trade")
            return
        if mode != "newest":
            self.cancel(other, "self_trade")
        if mode != "oldest":
            self.cancel(order, "self_trade")

    def take(self, order, reach, whole=False):
        """After a decrement or a risk trip, what is left is shared out afresh."""
        self.cancel_if_tripped(order)
        if not order.leaves:
            return
        hit, cut, afresh = [], False, False
        for other, size in self.matches(order, reach):
            if afresh or not order.leaves:
                break
            if not size and self.venue.risk.tripped(other.params):
                self.cancel(other, "risk_limit")
            elif not size:
                self.prevent(order, other)
                cut = order.params.self_trade in ("decrement", "decrement_leaves")
            elif cut and (size > order.leaves or self.rules.allocation != "price_time"):
                afresh = True
            else:
                afresh = self.trade(order, other, other.price, size) and not whole
                hit.append(other)
        for other in hit:
            self.reload(other)
        if afresh:
            self.take(order, reach)
