"""A naive model of one class of the market, to compare the real one with, event by event.

It shares only the commands and the parameters' structs with `gateway.market`. It keeps no index
and no timer queue, and `said` is all that it puts out.
"""

from gateway.market import commands
from tests.market.reference.calendar import SECOND, stretch_at
from tests.market.reference.risk import Risk
from tests.market.reference.series import Series
from tests.market.reference.trading import Order


class Venue:
    def __init__(self, now, always_open, max_drilling):
        self.now, self.always_open, self.max_drilling = now, always_open, max_drilling
        self.risk = Risk(self)
        self.rules = self.stretch = None
        self.halted = False
        self.series = {}
        self.known = {}
        """Every order that there has ever been."""
        self.stamps = 0
        self.said = []
        self.reached = set()
        """Turns that a flow took and that no event names."""

    def stamp(self):
        self.stamps += 1
        return self.stamps

    def draft(self, params):
        order = Order(len(self.known) + 1, params, params.quantity, params.limit, params.limit, self.stamp())
        self.known[order.id] = order
        return order

    def say(self, *event):
        self.said.append((self.now, *event))

    def tell(self, what, order, code=None):
        if not order.params.owner.startswith("*"):
            sizes = order.params.quantity, order.leaves, order.filled, order.paid
            self.say(what, order.id, code, order.price, *sizes)

    def everything(self):
        return [self.series[symbol] for symbol in sorted(self.series)]

    def open_orders(self):
        return [order for series in self.everything() for order in series.orders]

    def home(self, order):
        return self.series[order.params.series]

    def advance(self, until):
        while True:
            timers = [(self.stretch.end, 0, 0, None)]
            timers += [(o.params.expires_at, 2, o.id, o) for o in self.open_orders() if o.params.expires_at]
            for series in self.everything():
                if stop := series.last_moment():
                    timers += [(due, 1, 0, series) for due in (stop - 180 * SECOND, stop) if due > self.now]
                for side, process in series.processes.items():
                    timers += [(process.ends, 3, process.began, (series, side))] if process.ends else []
                    timers += [(process.due, 4, process.began, (series, side))]
                timers += [(series.replenish_at, 5, series.symbol, series)] if series.replenish_at else []
                timers += [(series.force_at, 6, series.symbol, series)] if series.force_at else []
            due, kind, _, subject = min(timers, key=lambda timer: timer[:3])
            if due > until:
                self.now = until
                return
            self.now = max(self.now, due)
            self.fire(kind, subject)
            self.catch_up()

    def catch_up(self):
        while behind := [series for series in self.everything() if series.from_elsewhere]:
            behind[0].catch_up()

    def fire(self, kind, subject):
        if kind == 0:
            self.next_stretch()
            return
        if kind == 1:
            series = subject
            series.expire_if_due()
        elif kind == 2:
            series = self.home(subject)
            series.cancel(subject, "expired")
        elif kind in (3, 4):
            series, side = subject
            (series.time_out if kind == 3 else series.end_period)(side)
        elif kind == 6:
            series = subject
            series.force_at, series.overdue = None, True
        else:
            self.reached.add("replenished")
            series = subject
            series.replenish()
        series.settle()

    def next_stretch(self):
        old = self.stretch
        self.stretch = stretch_at(old.end, self.always_open, self.rules.hours)
        self.say("period", self.stretch.day, self.stretch.session, self.stretch.phase)
        for series in self.everything():
            series.begin_stretch(old)
            if self.now < self.stretch.end:
                series.settle()
                series.catch_up()

    def wake(self, now):
        self.now = now
        for series in self.everything():
            for side, process in series.processes.items():
                downtime, process.due = now - process.due, max(process.due, now)
                if process.ends and downtime > 0:
                    for order in series.members(side):
                        order.drilling_since += downtime
                    series.set_end(side)
        expired = [o for o in self.open_orders() if o.params.expires_at and o.params.expires_at <= now]
        for order in sorted(expired, key=lambda order: order.stamp):
            self.home(order).cancel(order, "expired")
        while self.stretch.end <= now:
            self.next_stretch()
        self.catch_up()
        for series in reversed(self.everything()):
            series.expire_if_due()
            series.settle()
        self.catch_up()
        self.advance(now)

    def apply(self, command):
        self.carry_out(command)
        self.catch_up()

    def carry_out(self, command):
        match command:
            case commands.DefineClass():
                self.rules = command.rules
                self.stretch = stretch_at(self.now, self.always_open, self.rules.hours)
                for series in self.everything():
                    series.settle()
                    series.catch_up()
            case commands.ListSeries():
                series = self.series[command.series] = Series(self, command.series)
                series.stop_trading_if_due()
                series.settle()
                series.house = command.house or ()
                series.replenish()
                series.settle()
            case commands.NewOrder(params=params):
                self.risk.reset(params, command.risk_reset)
                self.series[params.series].arrive(params)
                self.series[params.series].settle()
            case commands.Cancel():
                order = self.known[command.order_id]
                self.home(order).cancel(order, None)
                self.home(order).settle()
            case commands.Replace():
                order = self.known[command.order_id]
                if fault := self.home(order).replace(order, command.params):
                    self.say("not replaced", order.id, fault)
                    if command.cancel_on_reject:
                        self.home(order).cancel(order, "replace_rejected")
                self.home(order).settle()
            case commands.SetAway():
                series = self.series[command.series]
                series.move_away(command)
                series.settle()
            case commands.FillOrder():
                order = self.known[command.order_id]
                self.home(order).fill_by_hand(order, command.size or order.leaves, order.price or order.limit)
                self.home(order).settle()
            case commands.SetRisk():
                self.risk.profiles[command.profile.firm] = command.profile
            case commands.ResetRisk():
                self.risk.reset_firm(command.firm)
            case commands.CancelAll():
                self.cancel_many(self.orders_of([command.owner], command), "cancel_on_disconnect")
            case commands.Quote():
                self.quote(command)
            case commands.MassCancel():
                self.mass_cancel(command)
            case commands.AmendTrade():
                self.amend(command.trade, command.price, command.size)
            case commands.Halt() | commands.Resume():
                self.halt(command.target, isinstance(command, commands.Halt))
            case commands.ForceOpen():
                self.series[command.target].try_to_open(force=True)
                self.series[command.target].settle()

    def quote(self, command):
        names = [name for name in command.__struct_fields__ if name not in ("request", "entries", "market")]
        owner, instructions = command.request.owner, {name: getattr(command, name) for name in names}
        faults = [self.series[e.series].quote_fault(owner, e.top, **instructions) for e in command.entries]
        self.say("quoted", faults.count(None), *filter(None, faults))
        for entry, fault in zip(command.entries, faults, strict=True):
            if not fault:
                self.series[entry.series].catch_up()
                self.series[entry.series].quote(owner, entry.top, **instructions)
                self.series[entry.series].settle()

    def orders_of(self, owners, command):
        kept = ("gtc", "gtd") if command.keep_overnight else ()
        orders = [
            o for o in self.open_orders() if o.params.owner in owners and o.params.time_in_force not in kept
        ]
        return sorted(orders, key=lambda order: order.id)

    def mass_cancel(self, command):
        owner = command.request.owner
        firm = command.firm or owner
        mates = {o.params.owner for o in self.open_orders() if (o.params.firm or o.params.owner) == firm}
        chosen = [
            order
            for order in self.orders_of(mates if command.whole_firm else [owner], command)
            if order.params.series in (command.series or self.series)
            and command.side in (None, order.side)
            and command.efid in ("", order.params.efid)
            and (order.params.custom_group in command.custom_groups or not command.custom_groups)
            and (order.params.is_quote or not command.quotes_only)
        ]
        self.say("mass cancel", len(chosen))
        for group in (command.custom_groups or [0]) if command.lockout else []:
            self.risk.block(
                "lockout", (firm, command.efid, "XYZ" if command.series or command.roots else "", group)
            )
        self.cancel_many(chosen, None if command.quotes_only else "mass_cancel")

    def cancel_many(self, orders, code):
        for order in orders:
            self.home(order).remove(order)
            if code:
                self.tell("cancelled", order, code)
        for order in orders:
            if not self.home(order).from_elsewhere:
                self.home(order).settle()

    def halt(self, target, halted):
        whole_class = target not in self.series
        if whole_class:
            self.halted = halted
        for series in self.everything() if whole_class else [self.series[target]]:
            if not (whole_class and halted):
                series.halted = halted
            series.stop_trading_if_due()
            series.settle()
            series.catch_up()

    def amend(self, trade, price, size):
        series = self.series[trade.series]
        for party in trade.parties:
            order = self.known[party.order_id]
            order.filled -= trade.size - size
            order.paid += size * price - trade.size * trade.price
            self.tell(*(("corrected", order, "correction") if size else ("busted", order, "bust")))
        series.trades += 1
        self.say("amended", trade.series, series.trades, price, size)
        for sale in list(series.sales):
            if sale[1] == trade.seq:
                sale[0] = price
                if not size:
                    series.sales.remove(sale)
        series.settle()
