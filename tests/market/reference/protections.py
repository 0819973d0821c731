"""The reference model's protections, drill-through processes and elections."""

from dataclasses import dataclass
from math import inf

from tests.market.reference import arithmetic
from tests.market.reference.arithmetic import BUY, SELL, band, beyond, last_tick, narrowed, widened
from tests.market.reference.calendar import MILLISECOND, SECOND, at
from tests.market.reference.working import Working


@dataclass(eq=False)
class Process:
    price: int
    buffer: int
    due: int
    began: int
    iteration: int = 1
    held_since: int | None = None
    ends: int | None = None


@dataclass
class Ruling:
    """What the protections make of an order: `refuse`, `limit`, `join`, `begin` or `sweep`."""

    action: str
    code: str | None = None
    price: int | None = None
    buffer: int = 0
    wait_ms: int = 0
    converted: bool = False


class Protections(Working):
    def rule_on(self, order, nbbo, running):
        """The pipeline."""
        rules, side, limit, (bid, ask) = self.rules, order.side, order.limit, nbbo
        far = ask if side == BUY else bid
        if order.params.iso:
            return Ruling("limit", price=limit)
        running = None if order.immediate or order.params.all_or_none else running
        no_price = limit is None and far is None and rules.no_bid_offer.enabled
        if no_price and side == SELL and ask is not None and ask <= rules.no_bid_offer.threshold:
            lowest = last_tick(rules, SELL)
            ruling = self.meet(order, running) if running else Ruling("limit", "no_bid", lowest)
            ruling.converted = True
            return ruling
        if limit is not None and order.params.limit is None:
            return self.meet(order, running) if running else self.drill_from(order, far)
        if not order.elected and not no_price:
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
        if no_price:
            return Ruling("refuse", "no_offer" if side == BUY else "no_bid")
        return self.drill_from(order, far)

    def wide_market_rules(self, order):
        """None if the protection does not apply to this order now."""
        rules, stretch, params = self.rules, self.venue.stretch, order.params
        by_session = {"rth": rules.wide_market, "gth": rules.wide_market_gth, "curb": rules.wide_market_curb}
        wide = by_session[stretch.session]
        maker = params.capacity in "MN" and (wide.maker_exemption == "all" or params.time_in_force == "day")
        close = self.last_moment() or stretch.close
        late = close and self.venue.now >= close - wide.off_before_close_s * SECOND
        never_displayed = order.immediate or params.all_or_none
        return None if not wide.enabled or never_displayed or maker or late else wide

    def last_moment(self):
        """16:00 on the expiry day of a PM-settled index series."""
        expiring = "XYZ" in self.rules.pm_settled and self.expiry == self.venue.stretch.day
        return at(self.expiry, 16) if expiring and not self.venue.always_open else None

    def too_many_drill(self, order, ruling, without=None):
        owner = order.params.owner
        mine = [
            o for o in self.venue.open_orders() if o.drilling and o.params.owner == owner and o is not without
        ]
        rests = ruling.action in ("begin", "join") and not order.immediate
        if rests and order.limit:
            buffer = ruling.buffer if ruling.action == "begin" else self.processes[order.side].buffer
            rests = beyond(order.side, order.limit, ruling.price + 100 * order.side * buffer)
        return rests and len(mine) >= self.venue.max_drilling and not self.fills_at_once(order, ruling.price)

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
                if order.params.all_or_none:
                    return Ruling("limit" if order.limit else "sweep", "drill_through", price)
                return Ruling("begin", "drill_through", price, buffer, drill.period_ms)
        if order.limit is None:
            return Ruling("sweep", price=last_tick(self.rules, side))
        return Ruling("limit", price=order.limit)

    def carry_out(self, order, ruling):
        side = order.side
        if ruling.converted:
            order.limit = last_tick(self.rules, SELL)
        if order.params.iso and order.params.route_to:
            if self.can_route(order, order.limit):
                self.route(order)
            if order.leaves:
                self.cancel(order, "no_liquidity")
            return
        if order.immediate or ruling.action == "sweep":
            self.sweep(order, ruling.price, ruling.code)
            return
        if ruling.action == "begin":
            self.processes[side] = Process(ruling.price, ruling.buffer, 0, self.venue.stamp())
        order.drilling, order.drilling_since = ruling.action != "limit", self.venue.now
        self.work(order, ruling.price, ruling.code)
        if ruling.action == "begin" and order.drilling:
            if order.price != ruling.price:
                self.processes[side].price, self.processes[side].held_since = order.price, self.venue.now
            self.rest_process(side, ruling.wait_ms)

    def rest_process(self, side, wait_ms):
        process = self.processes.get(side)
        if process is None:
            return
        process.due = self.venue.now + wait_ms * MILLISECOND
        self.set_end(side)
        if process.price == last_tick(self.rules, side):
            self.venue.reached.add("last tick")
            for order in self.members(side):
                self.leave_process(order)
                order.wanted = None if order.price == process.price else process.price

    def set_end(self, side):
        longest = self.venue.always_open and self.rules.drill_through.max_duration_s * SECOND
        began = min(order.drilling_since for order in self.members(side))
        self.processes[side].ends = max(began + longest, self.venue.now) if longest else None

    def time_out(self, side):
        longest = self.rules.drill_through.max_duration_s * SECOND
        for order in self.members(side):
            if longest and self.venue.now - order.drilling_since >= longest:
                self.cancel(order, "drill_through_timeout")
        if side in self.processes:
            self.set_end(side)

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
        process, members, now = self.processes[side], self.members(side), self.venue.now

        def reach(order):
            return order.limit if order.limit and beyond(side, target, order.limit) else target

        routes = any(self.can_route(order, reach(order)) for order in members)
        for order in members if routes else []:
            if away := self.away[-side]:
                self.venue.reached.add("routed in an iteration")
                self.trade_up_to(order, away if beyond(side, reach(order), away) else reach(order))
        price = self.capped(side, target, process.price)
        if price == process.price and not routes:
            self.venue.reached.add("held by the away quote")
        else:
            process.price, process.iteration, process.held_since = price, process.iteration + 1, None
        if price != target and process.held_since is None:
            process.held_since = now
        period = self.rules.drill_through.period_ms * MILLISECOND
        for order in [order for order in members if order.leaves]:
            if reach(order) != target:
                self.venue.reached.add("left at its limit")
                self.leave_process(order)
            self.work(order, reach(order), "drill_through")
            held = process.held_since and now - max(process.held_since, order.drilling_since) >= period
            if held and order.leaves and order.limit is None:
                self.venue.reached.add("held for a whole period")
                self.cancel(order, "away_market")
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
        if self.waiting("held") and (
            self.venue.stretch.closing or self.venue.now >= (self.last_moment() or inf) - 180 * SECOND
        ):
            self.seen = seen
            return self.waiting("held"), "at_close"
        if self.venue.stretch.session != "rth":
            return [], None
        if self.sales and self.sales[-1][1] != "complex leg":
            seen += [(BUY, self.last_sale), (SELL, self.last_sale)]
        if self.rules.stop_election == "trade_or_quote":
            seen += [(BUY, self.best(BUY)), (SELL, self.best(SELL))]
        return [
            order
            for order in self.waiting("stop")
            if any(side == order.side and p and not beyond(side, order.params.stop, p) for side, p in seen)
        ], "stop_elected"

    def release(self, order, nbbo):
        ruling = self.rule_on(order, nbbo, self.processes.get(order.side))
        if ruling.action == "refuse":
            self.cancel(order, ruling.code)
        elif order.params.post_only and self.would_take(order, ruling.price):
            self.cancel(order, "post_only")
        elif self.too_many_drill(order, ruling):
            self.cancel(order, "too_many_drilling")
        else:
            self.carry_out(order, ruling)
