"""The reference model's opening: every price in the collar is tried, and contracts paired one by one."""

from fractions import Fraction
from math import inf

from tests.market.reference import arithmetic
from tests.market.reference.arithmetic import BUY, SELL, band, beyond
from tests.market.reference.calendar import SECOND
from tests.market.reference.protections import Protections


class Opening(Protections):
    def become(self, status):
        if status != self.status:
            self.status, self.force_at, self.overdue = status, None, False
            self.venue.say("status", self.symbol, status)

    def best_among(self, orders):
        bids = [o.limit for o in orders if o.side == BUY] + [self.away[BUY]]
        asks = [o.limit for o in orders if o.side == SELL] + [self.away[SELL]]
        return max(filter(None, bids), default=None), min(filter(None, asks), default=None)

    def try_to_open(self, force):
        orders = [o for o in self.waiting("queue") if self.venue.stretch.admits(o.params.sessions)]
        bid, ask = self.best_among([order for order in orders if order.params.is_quote])
        width = band(self.rules.opening.width, bid or 0)
        firm = [order for order in orders if not order.params.all_or_none]
        far = dict(zip((SELL, BUY), self.best_among(firm), strict=True))
        marketable = any(
            o.limit is None or (far[o.side] and not beyond(o.side, far[o.side], o.limit)) for o in firm
        )
        bid, patience = bid or 0, self.rules.opening.force_after_s * SECOND
        if self.overdue and patience and not (ask and bid > ask):
            self.venue.reached.add("forced open by the clock")
        elif marketable and not force and not (ask and bid <= ask <= bid + width):
            self.venue.reached.add("could not open")
            if patience and not (self.force_at or self.overdue):
                self.force_at = self.venue.now + patience
            return
        self.become("open")
        collar = None
        if ask:
            middle = Fraction(bid + ask, 2)
            lowest = arithmetic.last_tick(self.rules, SELL)
            collar = {BUY: middle + Fraction(width, 2), SELL: max(middle - Fraction(width, 2), lowest)}
            if marketable:
                for order in firm:
                    self.cancel_if_tripped(order)
                self.auction([order for order in firm if order.leaves], middle, collar)
            self.cancel_at_open(orders)
            through = [o for o in orders if o.limit is None or beyond(o.side, o.limit, collar[o.side])]
            orders = [order for order in orders if order not in through] + through
        else:
            for quote in [order for order in orders if order.params.is_quote]:
                self.enter_from_queue(quote, None, None)
                orders.remove(quote)
        nbbo = self.nbbo()
        for order in sorted(orders, key=lambda order: order.params.all_or_none):
            if order.leaves:
                self.enter_from_queue(order, collar, nbbo)
        self.cancel_at_open(orders)

    def enter_from_queue(self, order, collar, nbbo):
        self.lift(order)
        running = None if order.params.all_or_none else self.processes.get(order.side)
        if order.params.is_quote or order.params.iso:
            self.work(order, order.limit, None)
        elif collar is None:
            self.release(order, nbbo)
        else:
            ruling = self.meet(order, running) if running else self.drill_from(order, collar[order.side])
            if ruling.action == "begin":
                self.venue.reached.add("drilled from the collar")
            if self.too_many_drill(order, ruling):
                self.cancel(order, "too_many_drilling")
            else:
                self.carry_out(order, ruling)

    def cancel_at_open(self, orders):
        for order in orders:
            if order.leaves and order.params.time_in_force == "at_open":
                self.cancel(order, "at_open")

    def auction(self, orders, middle, collar):
        def willing(side, price):
            return [o for o in orders if o.side == side and not (o.limit and beyond(side, price, o.limit))]

        def sizes(price):
            return [sum(order.leaves for order in willing(side, price)) for side in (BUY, SELL)]

        def rank(price):
            demand, supply = sizes(price)
            return -min(demand, supply), abs(demand - supply), abs(price - middle), price

        low, high = self.away[BUY] or 0, self.away[SELL] or inf
        prices = [
            price
            for price in range(max(int(collar[SELL]), 1), int(collar[BUY]) + 1)
            if collar[SELL] <= price and not self.price_fault(price) and (low > high or low <= price <= high)
        ]
        price = min(prices, key=rank, default=None)
        volume = min(sizes(price)) if price else 0
        if not volume:
            return
        barred = [o for o in orders if self.venue.risk.bar(self, o, price)]
        if barred:
            for order in barred:
                self.cancel(order, self.venue.risk.bar(self, order, price))
            self.auction([order for order in orders if order.leaves], middle, collar)
            return
        self.venue.say("auction", self.symbol, price, volume)
        contracts = [self.contracts(side, willing(side, price), volume) for side in (BUY, SELL)]
        pairs = list(zip(*contracts, strict=True))
        for pair in dict.fromkeys(pairs):
            self.trade(*pair, price, pairs.count(pair))

    def contracts(self, side, orders, volume):
        """The order that gets each contract: market orders first, then by price."""
        limits = sorted({order.limit for order in orders if order.limit}, reverse=side == BUY)
        given = []
        for limit in [None, *limits]:
            level = [order for order in orders if order.limit == limit]
            for order, size in arithmetic.shares(self.rules.allocation, level, volume - len(given)):
                given += [order] * size
        return given
