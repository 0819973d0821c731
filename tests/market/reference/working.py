"""The reference model's way with one order at one price: trading, routing and display."""

from tests.market.reference import arithmetic
from tests.market.reference.arithmetic import BUY, SELL, beyond
from tests.market.reference.trading import Trading


class Working(Trading):
    def can_route(self, order, reach):
        params = order.params
        never = params.post_only or params.all_or_none or params.min_quantity or params.time_in_force == "fok"
        allowed = self.venues[-order.side] in ("", params.route_to) if params.route_to else not params.iso
        return params.routing and not never and allowed and self.locks(order.side, reach)

    def route(self, order):
        self.cancel_if_tripped(order)
        if not order.leaves:
            return
        far = -order.side
        price, size = self.away[far], min(order.leaves, self.away_sizes[far])
        self.away_sizes[far] -= size
        self.fill(order, price, size, "routed")
        self.sales.append([price, None])
        self.seen += [(BUY, price), (SELL, price)]
        self.venue.risk.count(self, order.params, price, size)
        if not self.away_sizes[far]:
            self.away[far] = None
            self.later.append(("move back", [o for o in self.waiting("book", order.side) if o.wanted]))

    def trade_up_to(self, order, reach, routes=True):
        self.cancel_if_tripped(order)
        barred = self.venue.risk.bar(self, order, reach)
        reach = self.venue.risk.allowed(self, order, reach)
        if not order.leaves:
            return
        if order.params.post_only:
            if self.would_take(order, reach):
                self.cancel(order, "post_only")
        elif order.params.all_or_none:
            if self.sure_to_trade(order, reach) == order.leaves:
                self.take(order, reach, whole=True)
        else:
            self.take(order, reach)
            if routes and order.leaves and self.can_route(order, reach):
                self.route(order)
                self.take(order, reach)
        if barred and order.leaves:
            self.cancel(order, barred)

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

    def work(self, order, reach, code, routes=True):
        self.trade_up_to(order, reach, routes)
        if not order.leaves:
            return
        price, side, params = reach, order.side, order.params
        if not params.iso and order.price != reach and self.locks(side, reach):
            price = None if params.cancel_back else self.capped(side, reach, order.price)
            if price and params.adjust_once and order.limit:
                self.venue.reached.add("adjusted once")
                locked = (arithmetic.tick_down if side == BUY else arithmetic.tick_up)(
                    self.rules, self.away[-side]
                )
                reach = order.limit = order.wanted or (locked if beyond(side, locked, price) else price)
                if order.drilling:
                    self.leave_process(order)
            if price is None or not (order.drilling and code == "drill_through"):
                code = "away_market"
        if price is None:
            self.cancel(order, code)
            return
        order.wanted = None if order.drilling or price == reach else reach
        if price != order.price:
            self.show(order, price)
            if order.drilling and self.rules.stop_election == "trade_or_quote":
                self.seen.append((side, price))
            if price != order.told:
                order.told = price
                self.venue.tell("restated", order, code)

    def sweep(self, order, reach, code):
        params = order.params
        self.cancel_if_tripped(order)
        whole = params.time_in_force == "fok" or params.all_or_none
        if order.leaves and (whole or params.min_quantity):
            within = self.venue.risk.allowed(self, order, reach)
            if self.sure_to_trade(order, within) < (
                order.leaves if whole else min(params.min_quantity, order.leaves)
            ):
                short = "fok" if order.immediate else "no_liquidity"
                self.cancel(order, short if whole else "min_quantity")
            else:
                self.take(order, within, whole=True)
        if order.leaves:
            self.trade_up_to(order, reach)
        if order.leaves:
            held = not params.iso and self.locks(order.side, reach)
            self.cancel(order, code if code == "drill_through" and not held else "no_liquidity")

    def fills_at_once(self, order, reach):
        routes = bool(self.can_route(order, reach))
        total = self.sure_to_trade(order, reach, past_away=routes) + routes * self.away_sizes[-order.side]
        return total >= order.leaves and not order.params.post_only

    def fill_an_all_or_none(self):
        for side in (BUY, SELL):
            resting = [order for order in self.waiting("book", side) if order.params.all_or_none]
            for order in sorted(resting, key=lambda order: -side * order.price):
                if self.sure_to_trade(order, order.price) == order.leaves:
                    self.venue.reached.add("all-or-none filled later")
                    self.take(order, order.price, whole=True)
                    return True
        return False

    def reroutes(self, order):
        if order.place != "book" or order.params.routing == "route" or not self.can_route(order, order.price):
            return False
        return order.params.routing == "super_aggressive" or order.price != self.away[-order.side]

    def do_what_is_left(self):
        while self.later:
            what, orders = self.later.pop(0)
            for order in orders:
                if not order.leaves:
                    continue
                if what == "risk_limit":
                    self.cancel(order, what)
                elif what == "move back" and order.wanted:
                    self.work(order, order.wanted, "away_market", routes=False)
                elif what == "route again" and self.reroutes(order):
                    self.venue.reached.add("routed again")
                    self.route(order)
