"""A naive model of one class of the market, to compare the real one with, event by event.

It shares only the commands and the parameters' structs with `gateway.market`. It keeps no index
and no timer queue, and `said` is all that it puts out.
"""

from msgspec import UNSET
from msgspec.structs import replace

from gateway.market import commands
from tests.market.reference.calendar import stretch_at
from tests.market.reference.series import Series
from tests.market.reference.trading import Order


class Venue:
    def __init__(self, now, always_open):
        self.now, self.always_open = now, always_open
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
            timers += [(o.params.expires_at, 1, o.id, o) for o in self.open_orders() if o.params.expires_at]
            for series in self.everything():
                timers += [(p.due, 2, p.began, (series, side)) for side, p in series.processes.items()]
                timers += [(series.replenish_at, 3, series.symbol, series)] if series.replenish_at else []
            due, kind, _, subject = min(timers, key=lambda timer: timer[:3])
            if due > until:
                self.now = until
                return
            self.now = max(self.now, due)
            self.fire(kind, subject)

    def fire(self, kind, subject):
        if kind == 0:
            self.next_stretch()
            return
        if kind == 1:
            series = self.home(subject)
            series.cancel(subject, "expired")
        elif kind == 2:
            series, side = subject
            series.end_period(side)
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

    def wake(self, now):
        self.now = now
        expired = [o for o in self.open_orders() if o.params.expires_at and o.params.expires_at <= now]
        for order in sorted(expired, key=lambda order: order.stamp):
            self.home(order).cancel(order, "expired")
        while self.stretch.end <= now:
            self.next_stretch()
        for series in self.everything():
            series.settle()
        for series in self.everything():
            for process in series.processes.values():
                process.due = max(process.due, now)
        self.advance(now)

    def apply(self, command):
        match command:
            case commands.DefineClass():
                self.rules = command.rules
                self.stretch = stretch_at(self.now, self.always_open, self.rules.hours)
                for series in self.everything():
                    series.settle()
            case commands.ListSeries():
                series = self.series[command.series] = Series(self, command.series)
                series.stop_trading_if_due()
                series.settle()
                series.house = command.house or ()
                series.replenish()
                series.settle()
            case commands.NewOrder(params=params):
                self.series[params.series].arrive(params)
                self.series[params.series].settle()
            case commands.Cancel():
                order = self.known[command.order_id]
                self.home(order).cancel(order, None)
                self.home(order).settle()
            case commands.Replace():
                order = self.known[command.order_id]
                self.home(order).replace(order, command.params)
                self.home(order).settle()
            case commands.SetAway():
                series = self.series[command.series]
                if command.last_sale is not UNSET:
                    series.sales.append([command.last_sale, None])
                    if series.status == "open":
                        series.seen += [(1, command.last_sale), (-1, command.last_sale)]
                series.move_away(command.bid, command.ask)
                series.settle()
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
        faults = [self.series[e.series].quote_fault(e.top, command.sessions) for e in command.entries]
        self.say("quoted", faults.count(None), *filter(None, faults))
        names = ("sessions", "post_only", "cancel_back", "self_trade", "self_trade_group")
        instructions = {name: getattr(command, name) for name in names}
        for entry, fault in zip(command.entries, faults, strict=True):
            if not fault:
                self.series[entry.series].quote(command.request.owner, entry.top, **instructions)
                self.series[entry.series].settle()

    def mass_cancel(self, command):
        chosen = [
            order
            for order in sorted(self.open_orders(), key=lambda order: order.id)
            if order.params.owner == command.request.owner
            and order.params.series in (command.series or self.series)
            and command.side in (None, order.side)
            and (order.params.is_quote or not command.quotes_only)
        ]
        self.say("mass cancel", len(chosen))
        for order in chosen:
            self.home(order).remove(order)
            if not command.quotes_only:
                self.tell("cancelled", order, "mass_cancel")
        for order in chosen:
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

    def amend(self, trade, price, size):
        series = self.series[trade.series]
        for party in trade.parties:
            order = self.known[party.order_id]
            order.filled -= trade.size - size
            order.paid += size * price - trade.size * trade.price
            order.params = replace(order.params, quantity=order.params.quantity - (trade.size - size))
            self.tell(*(("corrected", order, "correction") if size else ("busted", order, "bust")))
        series.trades += 1
        self.say("amended", trade.series, series.trades, price, size)
        for sale in list(series.sales):
            if sale[1] == trade.seq:
                sale[0] = price
                if not size:
                    series.sales.remove(sale)
        series.settle()
