"""The reference model's continuous market in one series: one list of orders, searched every time."""

from dataclasses import dataclass

from tests.market.reference import arithmetic
from tests.market.reference.arithmetic import BUY, SELL, band, beyond, last_tick, narrowed, widened
from tests.market.reference.calendar import SECOND

MILLISECOND = SECOND // 1000


@dataclass(eq=False)
class Order:
    id: int
    terms: object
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
        return int(self.terms.side)

    @property
    def immediate(self):
        return self.terms.time_in_force in ("ioc", "fok")


@dataclass(eq=False)
class Process:
    price: int
    buffer: int
    due: int
    began: int
    iteration: int = 1


@dataclass
class Ruling:
    """What the protections make of an order: `refuse`, `limit`, `join`, `begin` or `sweep`."""

    action: str
    code: str | None = None
    price: int | None = None
    buffer: int = 0
    wait_ms: int = 0
    converted: bool = False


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
            if order.terms.owner.startswith("*") and self.house and self.replenish_at is None:
                self.replenish_at = self.venue.now + self.rules.replenish_ms * MILLISECOND
            self.venue.tell("fill", order)
        self.trades += 1
        self.venue.say("trade", self.symbol, self.trades, first.id, second.id, price, size)
        self.sales.append([price, self.trades])
        self.seen += [(BUY, price), (SELL, price)]

    def reachable(self, order, reach):
        away = None if order.terms.iso else self.away[-order.side]
        return [
            other
            for other in self.waiting("book", -order.side)
            if not beyond(order.side, other.price, reach)
            and not (away and beyond(order.side, other.price, away))
        ]

    def matches(self, order, reach):
        """(resting order, size) in turn. Size zero stands for a self-trade that is prevented."""
        mine, wanted, found = order.terms, order.leaves, []

        def own(other):
            theirs = other.terms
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
                    clashes = [other for other in clashes if other.terms.capacity == "C"] or clashes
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
            if order.terms.self_trade in ("oldest", "both"):
                self.cancel(other, "self_trade")
            if order.terms.self_trade in ("newest", "both"):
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
        if order.terms.post_only and self.reachable(order, reach):
            self.cancel(order, "post_only")
            return
        self.take(order, reach)
        if not order.leaves:
            return
        price = reach
        if not order.terms.iso and order.price != reach and self.locks(order.side, reach):
            price = None if order.terms.cancel_back else self.capped(order.side, reach, order.price)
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
        if order.terms.time_in_force == "fok" and available < order.leaves:
            self.cancel(order, "fok")
        elif available < min(order.terms.min_quantity, order.leaves):
            self.cancel(order, "min_quantity")
        else:
            self.take(order, reach)
            if order.leaves:
                held = not order.terms.iso and self.locks(order.side, reach)
                self.cancel(order, code if code == "drill_through" and not held else "no_liquidity")

    def rule_on(self, order, nbbo, running):
        """The pipeline."""
        rules, side, limit, (bid, ask) = self.rules, order.side, order.limit, nbbo
        far = ask if side == BUY else bid
        if order.terms.iso:
            return Ruling("limit", price=limit)
        running = None if order.immediate else running
        stranded = limit is None and far is None and rules.no_bid_offer.enabled
        if stranded and side == SELL and ask is not None and ask <= rules.no_bid_offer.threshold:
            lowest = last_tick(rules, SELL)
            ruling = self.meet(order, running) if running else Ruling("limit", "no_bid", lowest)
            ruling.converted = True
            return ruling
        if limit is not None and order.terms.limit is None:
            return self.meet(order, running) if running else self.drill_from(order, far)
        if not order.elected and not stranded:
            if limit is None and arithmetic.too_wide_for_market_orders(rules, bid, ask):
                return Ruling("refuse", "market_width")
            in_rth = self.venue.stretch.session == "rth"
            if limit is not None and arithmetic.fat_finger(rules, side, limit, bid, ask, in_rth):
                return Ruling("refuse", "fat_finger")
        if running:
            return self.meet(order, running)
        wide = self.wide_market_rules(order)
        benchmark = wide and arithmetic.benchmark(rules, wide, side, limit, bid, ask, self.last_sale)
        if benchmark:
            if limit is not None and beyond(side, benchmark, limit):
                return Ruling("limit", price=limit)
            buffer = band(rules.drill_through.buffer, benchmark)
            return Ruling("begin", "wide_market", benchmark, buffer, wide.pause_ms)
        if stranded:
            return Ruling("refuse", "no_offer" if side == BUY else "no_bid")
        return self.drill_from(order, far)

    def wide_market_rules(self, order):
        """None if the protection does not apply to this order now."""
        rules, stretch, terms = self.rules, self.venue.stretch, order.terms
        by_session = {"rth": rules.wide_market, "gth": rules.wide_market_gth, "curb": rules.wide_market_curb}
        wide = by_session[stretch.session]
        maker = terms.capacity in "MN" and (wide.maker_exemption == "all" or terms.time_in_force == "day")
        late = stretch.close and self.venue.now >= stretch.close - wide.off_before_close_s * SECOND
        return None if not wide.enabled or order.immediate or maker or late else wide

    def meet(self, order, running):
        if order.limit is not None and beyond(order.side, running.price, order.limit):
            return Ruling("limit", price=order.limit)
        return Ruling("join", "drill_through", running.price)

    def drill_from(self, order, reference):
        drill, side = self.rules.drill_through, order.side
        if reference is not None and drill.enabled:
            buffer = band(drill.buffer, reference)
            price = widened(self.rules, side, reference + side * buffer)
            if order.limit is None or not beyond(side, price, order.limit):
                return Ruling("begin", "drill_through", price, buffer, drill.period_ms)
        if order.limit is None:
            return Ruling("sweep", price=last_tick(self.rules, side))
        return Ruling("limit", price=order.limit)

    def carry_out(self, order, ruling):
        side = order.side
        if ruling.converted:
            order.limit = last_tick(self.rules, SELL)
        if order.immediate or ruling.action == "sweep":
            self.sweep(order, ruling.price, ruling.code)
            return
        if ruling.action == "begin":
            price = self.capped(side, ruling.price, None) or ruling.price
            self.processes[side] = Process(price, ruling.buffer, 0, self.venue.stamp())
        order.drilling = ruling.action != "limit"
        self.work(order, ruling.price, ruling.code)
        if ruling.action == "begin":
            self.rest_process(side, ruling.wait_ms)

    def rest_process(self, side, wait_ms):
        process = self.processes.get(side)
        if process is None:
            return
        process.due = self.venue.now + wait_ms * MILLISECOND
        if process.price == last_tick(self.rules, side):
            self.venue.reached.add("last tick")
            for order in self.members(side):
                self.leave_process(order)
                order.wanted = None if order.price == process.price else process.price

    def end_period(self, side):
        process = self.processes[side]
        if self.rules.drill_through.enabled:
            self.step(side, widened(self.rules, side, process.price + side * process.buffer))
            return
        for order in self.members(side):
            self.leave_process(order)
            if order.limit is None:
                self.sweep(order, last_tick(self.rules, side), None)
            else:
                self.work(order, order.limit, "wide_market")

    def step(self, side, target):
        process = self.processes[side]
        price = self.capped(side, target, process.price)
        if price == process.price:
            self.venue.reached.add("held by the away quote")
        else:
            process.price, process.iteration = price, process.iteration + 1
        for order in self.members(side):
            if order.limit is not None and beyond(side, price, order.limit):
                self.venue.reached.add("left at its limit")
                self.leave_process(order)
            short = order.limit is not None and beyond(side, target, order.limit)
            self.work(order, order.limit if short else target, "drill_through")
        self.rest_process(side, self.rules.drill_through.period_ms)

    def follow(self):
        for side, process in sorted(self.processes.items(), key=lambda item: item[1].began):
            near = self.best(side)
            if near is not None and beyond(side, near, process.price):
                target = narrowed(self.rules, side, near)
                if beyond(side, self.capped(side, target, process.price), process.price):
                    self.venue.reached.add("followed its own side")
                    self.step(side, target)
                    return True
        return False

    def elect(self):
        """The orders that enter now, with the reason."""
        seen, self.seen = self.seen, []
        if self.venue.stretch.closing and self.waiting("held"):
            self.seen = seen
            return self.waiting("held"), "at_close"
        if self.venue.stretch.session != "rth":
            return [], None
        seen += [(BUY, self.last_sale), (SELL, self.last_sale)]
        if self.rules.stop_election == "trade_or_quote":
            seen += [(BUY, self.best(BUY)), (SELL, self.best(SELL))]
        return [
            order
            for order in self.waiting("stop")
            if any(side == order.side and at and not beyond(side, order.terms.stop, at) for side, at in seen)
        ], "stop_elected"

    def let_loose(self, order, nbbo):
        ruling = self.rule_on(order, nbbo, self.processes.get(order.side))
        if ruling.action == "refuse":
            self.cancel(order, ruling.code)
        else:
            self.carry_out(order, ruling)
