"""The reference model's series: order entry, quotes and the passing day."""

from datetime import date, timedelta
from math import inf

from msgspec.structs import asdict

from gateway.market.orders import OrderParams, TimeInForce
from tests.market.reference import arithmetic
from tests.market.reference.arithmetic import BUY, SELL, on_tick
from tests.market.reference.opening import Opening
from tests.market.reference.protections import Ruling
from tests.market.reference.trading import Order


def awaits(params):
    if params.stop is not None:
        return "stop"
    return "held" if params.time_in_force == "at_close" else None


class Series(Opening):
    def __init__(self, venue, symbol):
        super().__init__(venue, symbol)
        self.expiry = date(2000 + int(symbol[3:5]), int(symbol[5:7]), int(symbol[7:9]))
        self.status, self.halted = "closed", False
        self.force_at, self.overdue = None, False

    def trades_now(self, params):
        return self.status == "open" and self.venue.stretch.admits(params.sessions)

    def price_fault(self, *prices):
        for price in prices:
            if price is not None and not 0 < price <= self.rules.max_price:
                return "bad_price"
            if price is not None and not on_tick(self.rules, price):
                return "off_tick"
        return None

    def shut(self):
        if self.status == "expired":
            return "expired"
        return "closed" if self.venue.stretch.phase == "closed" else None

    def fault(self, params):
        tif, stretch = params.time_in_force, self.venue.stretch
        immediate, overnight = tif in ("ioc", "fok"), tif in ("gtc", "gtd")
        plain_limit = params.limit is not None and params.stop is None
        if fault := self.price_fault(params.limit, params.stop):
            return fault
        if (
            (params.limit is None and params.stop is None and overnight)
            or (params.stop is not None and tif in ("at_open", "at_close"))
            or (not plain_limit and (params.sessions != "R" or params.iso or params.post_only))
            or (params.min_quantity and (not immediate or params.min_quantity > params.quantity))
            or (params.post_only and immediate)
            or (tif == "gtd") != (params.expires_at is not None)
            or (tif == "gtd" and params.expires_at <= self.venue.now)
        ):
            return "invalid_order"
        at_odds = (
            params.max_floor or params.min_quantity or params.post_only or params.iso or tif == "at_open"
        )
        if (
            (params.display_range and params.display_range >= params.max_floor)
            or (params.all_or_none and at_odds)
            or (params.route_to and (params.post_only or not params.routing))
        ):
            return "invalid_order"
        if params.route_to and params.iso and not self.trades_now(params):
            return self.shut() or self.cannot_queue()
        if self.shut():
            return self.shut()
        if stretch.session == "curb" and (tif == "at_close" or (params.sessions == "R" and not overnight)):
            return "closed"
        if immediate and params.stop is None and not self.trades_now(params):
            return self.cannot_queue()
        if (tif == "at_open" and self.trades_now(params)) or (tif == "at_close" and self.venue.always_open):
            return "invalid_order"
        return None

    def cannot_queue(self):
        return "halted" if self.status == "halted" else "not_open"

    def assess(self, order, nbbo, running, without=None):
        """A ruling, whose action may also be the place where the order waits."""
        params, stretch = order.params, self.venue.stretch
        if not order.elected and awaits(params):
            return Ruling(awaits(params))
        if not self.trades_now(params):
            if order.immediate:
                return Ruling("refuse", self.cannot_queue())
            in_rth = (stretch.session, stretch.phase) == ("rth", "open")
            checked = order.limit is not None and not params.iso and not order.elected
            if checked and arithmetic.fat_finger(self.rules, order.side, order.limit, *nbbo, in_rth):
                return Ruling("refuse", "fat_finger")
            return Ruling("queue")
        ruling = self.rule_on(order, nbbo, running)
        if ruling.action != "refuse" and params.post_only and self.would_take(order, ruling.price):
            return Ruling("refuse", "post_only")
        if self.too_many_drill(order, ruling, without):
            return Ruling("refuse", "too_many_drilling")
        return ruling

    def accept(self, order, ruling, answer):
        self.orders.append(order)
        at_own_limit = ruling.action in ("begin", "join") and ruling.price == order.limit
        rests = at_own_limit and not self.fills_at_once(order, order.limit)
        self.venue.tell(answer, order, ruling.code if rests and not order.immediate else None)
        if ruling.action in ("stop", "held", "queue"):
            order.place = ruling.action
        else:
            self.carry_out(order, ruling)

    def arrive(self, params):
        order = self.venue.draft(params)
        fault = self.fault(params) or self.venue.risk.fault(self, params)
        running = self.processes.get(order.side)
        ruling = Ruling("refuse", fault) if fault else self.assess(order, self.nbbo(), running)
        if ruling.action == "refuse":
            self.venue.say("rejected", order.id, ruling.code)
        else:
            self.accept(order, ruling, "new")

    def replace(self, order, params):
        """Returns the code if it is rejected."""
        old, new = asdict(order.params), asdict(params)
        changed = {name for name in old if old[name] != new[name]} - {"cl_ord_id"}
        harmless = {"quantity"} if params.quantity < order.params.quantity else set()
        harmless |= {"max_floor", "display_range"}
        leaves = order.leaves + params.quantity - order.params.quantity
        if order.place == "stop" and params.stop is not None:
            harmless.add("stop")
        fault = "invalid_replace" if "side" in changed else self.fault(params)
        if fault:
            return fault
        if leaves <= 0:
            self.cancel(order, "nothing_left")
        elif changed and changed <= harmless:
            if "stop" in changed and (fault := self.venue.risk.value_fault(self, params)):
                return fault
            self.venue.reached.add("replace kept priority")
            order.params = params
            self.shrink(order, order.leaves - leaves)
            if changed & {"max_floor", "display_range"} and order.shown == order.leaves:
                self.draw(order)
            self.venue.tell("replaced", order)
        else:
            risk = self.venue.risk
            anew = [block.code for block in risk.over(params) if block not in risk.over(order.params)]
            fault = anew[0] if anew else risk.value_fault(self, params)
            return fault or self.enter_again(order, params, leaves)
        return None

    def enter_again(self, old, params, leaves):
        new = Order(old.id, params, leaves, params.limit, params.limit, self.venue.stamp())
        new.filled, new.paid = old.filled, old.paid
        new.elected = old.elected and awaits(params) == awaits(old.params)
        running = None if self.members(old.side) == [old] else self.processes.get(old.side)
        ruling = self.assess(new, self.nbbo(without=old), running, without=old)
        if ruling.action == "refuse":
            return ruling.code
        self.remove(old)
        self.venue.known[new.id] = new
        self.accept(new, ruling, "replaced")
        return None

    def fill_by_hand(self, order, size, price):
        params = OrderParams("*OPERATOR", "", self.symbol, -order.side, size, price)
        contra = self.venue.draft(params)
        self.orders.append(contra)
        self.trade(contra, order, price, size)
        self.reload(order)

    def quote_fault(self, owner, top, sessions, **instructions):
        bid, ask = top.bid if top.bid_size else None, top.ask if top.ask_size else None
        crossed = "crossed_quote" if bid and ask and bid >= ask else None
        too_late = "closed" if (self.venue.stretch.session, sessions) == ("curb", "R") else None
        sides = [
            OrderParams(owner, "", self.symbol, side, size, price, is_quote=True, **instructions)
            for side, price, size in ((BUY, bid, top.bid_size), (SELL, ask, top.ask_size))
            if price
        ]
        risky = next(filter(None, (self.venue.risk.fault(self, side) for side in sides)), None)
        return self.shut() or too_late or crossed or self.price_fault(bid, ask) or risky

    def quote(self, owner, top, sessions="A", **instructions):
        fresh = []
        tif = TimeInForce.GTC if owner.startswith("*") else TimeInForce.DAY
        for side, price, size in ((BUY, top.bid, top.bid_size), (SELL, top.ask, top.ask_size)):
            quotes = [
                o for o in self.orders if o.params.is_quote and (o.params.owner, o.side) == (owner, side)
            ]
            old = quotes[0] if quotes else None
            if price and size:
                params = OrderParams(
                    owner, "", self.symbol, side, size, price, None, tif, "M",
                    sessions=sessions, is_quote=True, **instructions,
                )  # fmt: skip
                new = self.venue.draft(params)
                self.orders.append(new)
                same = ["limit", "sessions"]
                if old and (old.price or old.limit) != price:
                    same += ["adjust_once", "cancel_back"]
                if (
                    old
                    and all(getattr(old.params, n) == getattr(params, n) for n in same)
                    and size <= old.leaves
                ):
                    self.venue.reached.add("quote kept priority")
                    new.place, new.price, new.stamp = old.place, old.price, old.stamp
                    new.told, new.wanted, new.shown, new.limit = old.told, old.wanted, size, old.limit
                else:
                    fresh.append(new)
            if old:
                self.remove(old)
        for order in [o for o in self.orders if o.params.is_quote and o.params.owner == owner]:
            self.cancel_if_tripped(order)
        for order in [order for order in fresh if order.leaves]:
            if self.trades_now(order.params):
                self.work(order, order.limit, None)
            else:
                order.place = "queue"

    def replenish(self):
        self.replenish_at = None
        for number, top in enumerate(self.house, 1):
            self.quote(f"*HOUSE{number}", top)

    def move_away(self, command):
        old, self.away = self.away, {BUY: command.bid, SELL: command.ask}
        self.away_sizes = {BUY: command.bid_size, SELL: command.ask_size}
        if isinstance(command.venue, str):
            self.venues = {BUY: command.venue, SELL: command.venue}
        if isinstance(sale := command.last_sale, int):
            bid, ask = self.nbbo()
            inert = command.complex_leg and not (bid or 0) <= sale <= (ask or sale)
            self.sales.append([sale, "complex leg" if inert else None])
            if self.status == "open" and not inert:
                self.seen += [(BUY, sale), (SELL, sale)]
        freed = {
            BUY: old[SELL] and (command.ask is None or command.ask > old[SELL]),
            SELL: old[BUY] and (command.bid is None or command.bid < old[BUY]),
        }
        self.later.append(("move back", [o for o in self.waiting("book") if o.wanted and freed[o.side]]))
        again = filter(self.reroutes, self.waiting("book"))
        self.later.append(("route again", sorted(again, key=lambda o: (-o.side, -o.side * o.price))))

    def settle(self):
        self.do_what_is_left()
        if self.status == "queuing" and self.venue.stretch.phase == "open":
            self.try_to_open(force=False)
        while self.status == "open":
            self.do_what_is_left()
            if self.follow() or self.fill_an_all_or_none():
                continue
            elected, code = self.elect()
            if not elected:
                break
            nbbo = self.nbbo()
            for order in elected:
                self.lift(order)
                order.elected = True
                self.venue.tell("elected", order, code)
                self.release(order, nbbo)
        self.seen = []

    def catch_up(self):
        """Cancel what a trip in another series has doomed."""
        while self.from_elsewhere:
            self.later.append(self.from_elsewhere.pop(0))
            self.settle()

    def stop_trading_if_due(self):
        stretch = self.venue.stretch
        if self.status == "expired":
            return
        if stretch.phase == "closed":
            self.become("closed")
        elif self.halted or self.venue.halted:
            self.become("halted")
        elif stretch.phase != "open" or self.status != "open":
            self.become("queuing")
        if stretch.phase != "open":
            self.force_at, self.overdue = None, False
        for order in self.waiting("book"):
            if not self.trades_now(order.params):
                self.lift(order)
                order.place = "queue"
                if order.told != order.limit:
                    order.told = order.limit
                    self.venue.tell("restated", order, "queued")

    def expire_if_due(self):
        last_day = self.expiry - timedelta(days="XYZ" in self.rules.am_settled)  # the flows' is a Wednesday
        over = last_day < self.venue.stretch.day or self.venue.now >= (self.last_moment() or inf)
        if over and self.status != "expired":
            self.house, self.replenish_at = (), None
            for order in sorted(self.orders, key=lambda order: order.stamp):
                self.cancel(order, "expired")
            self.become("expired")

    def begin_stretch(self, old):
        new = self.venue.stretch
        self.expire_if_due()
        if self.status == "expired":
            return
        by_time = sorted(self.orders, key=lambda order: order.stamp)
        for order in [] if self.venue.always_open else by_time:
            tif = order.params.time_in_force
            rth_only = order.params.sessions == "R" or tif == "at_close"
            if tif not in ("gtc", "gtd") and (new.day != old.day or (new.session == "curb" and rth_only)):
                self.cancel(order, "close")
        if old.phase == "closed" or (self.venue.always_open and new.day != old.day):
            self.sales = []
        self.stop_trading_if_due()
