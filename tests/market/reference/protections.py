"""The reference model's protections, drill-through processes and elections."""

from dataclasses import dataclass

from tests.market.reference import arithmetic
from tests.market.reference.arithmetic import BUY, SELL, band, beyond, last_tick, narrowed, widened
from tests.market.reference.calendar import MILLISECOND, SECOND
from tests.market.reference.trading import Trading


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


class Protections(Trading):
    def rule_on(self, order, nbbo, running):
        """The pipeline."""
        rules, side, limit, (bid, ask) = self.rules, order.side, order.limit, nbbo
        far = ask if side == BUY else bid
        if order.params.iso:
            return Ruling("limit", price=limit)
        running = None if order.immediate else running
        stranded = limit is None and far is None and rules.no_bid_offer.enabled
        if stranded and side == SELL and ask is not None and ask <= rules.no_bid_offer.threshold:
            lowest = last_tick(rules, SELL)
            ruling = self.meet(order, running) if running else Ruling("limit", "no_bid", lowest)
            ruling.converted = True
            return ruling
        if limit is not None and order.params.limit is None:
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
        rules, stretch, params = self.rules, self.venue.stretch, order.params
        by_session = {"rth": rules.wide_market, "gth": rules.wide_market_gth, "curb": rules.wide_market_curb}
        wide = by_session[stretch.session]
        maker = params.capacity in "MN" and (wide.maker_exemption == "all" or params.time_in_force == "day")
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
            if any(side == order.side and at and not beyond(side, order.params.stop, at) for side, at in seen)
        ], "stop_elected"

    def release(self, order, nbbo):
        ruling = self.rule_on(order, nbbo, self.processes.get(order.side))
        if ruling.action == "refuse":
            self.cancel(order, ruling.code)
        else:
            self.carry_out(order, ruling)
