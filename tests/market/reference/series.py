"""The reference model's series: order entry, quotes and the passing day."""

from datetime import date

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

    def assess(self, order, nbbo, running):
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
        if ruling.action != "refuse" and params.post_only and self.reachable(order, ruling.price):
            return Ruling("refuse", "post_only")
        return ruling

    def accept(self, order, ruling, answer):
        self.orders.append(order)
        at_own_limit = ruling.action in ("begin", "join") and ruling.price == order.limit
        rests = at_own_limit and sum(size for _, size in self.matches(order, order.limit)) < order.leaves
        self.venue.tell(answer, order, ruling.code if rests and not order.immediate else None)
        if ruling.action in ("stop", "held", "queue"):
            order.place = ruling.action
        else:
            self.carry_out(order, ruling)

    def arrive(self, params):
        order = self.venue.draft(params)
        fault = self.fault(params)
        running = self.processes.get(order.side)
        ruling = Ruling("refuse", fault) if fault else self.assess(order, self.nbbo(), running)
        if ruling.action == "refuse":
            self.venue.say("rejected", order.id, ruling.code)
        else:
            self.accept(order, ruling, "new")

    def replace(self, order, params):
        old, new = asdict(order.params), asdict(params)
        changed = {name for name in old if old[name] != new[name]} - {"cl_ord_id"}
        harmless = {"quantity"} if params.quantity < order.params.quantity else set()
        if order.place == "stop" and params.stop is not None:
            harmless.add("stop")
        fault = "invalid_replace" if "side" in changed else self.fault(params)
        if fault:
            self.venue.say("not replaced", order.id, fault)
        elif params.quantity <= order.filled:
            self.cancel(order, "nothing_left")
        elif changed and changed <= harmless:
            self.venue.reached.add("replace kept priority")
            order.params, order.leaves = params, params.quantity - order.filled
            self.venue.tell("replaced", order)
        else:
            self.enter_again(order, params)

    def enter_again(self, old, params):
        new = Order(
            old.id, params, params.quantity - old.filled, params.limit, params.limit, self.venue.stamp()
        )
        new.filled, new.paid = old.filled, old.paid
        new.elected = old.elected and awaits(params) == awaits(old.params)
        running = None if self.members(old.side) == [old] else self.processes.get(old.side)
        ruling = self.assess(new, self.nbbo(without=old), running)
        if ruling.action == "refuse":
            self.venue.say("not replaced", old.id, ruling.code)
        else:
            self.remove(old)
            self.venue.known[new.id] = new
            self.accept(new, ruling, "replaced")

    def quote_fault(self, top, sessions):
        bid, ask = top.bid if top.bid_size else None, top.ask if top.ask_size else None
        crossed = "crossed_quote" if bid and ask and bid >= ask else None
        too_late = "closed" if (self.venue.stretch.session, sessions) == ("curb", "R") else None
        return self.shut() or too_late or crossed or self.price_fault(bid, ask)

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
                if old and (old.limit, old.params.sessions) == (price, sessions) and size <= old.leaves:
                    self.venue.reached.add("quote kept priority")
                    new.place, new.price, new.stamp = old.place, old.price, old.stamp
                    new.told, new.wanted = old.told, old.wanted
                else:
                    fresh.append(new)
            if old:
                self.remove(old)
        for order in fresh:
            if self.trades_now(order.params):
                self.work(order, order.limit, None)
            else:
                order.place = "queue"

    def replenish(self):
        self.replenish_at = None
        for number, top in enumerate(self.house, 1):
            self.quote(f"*HOUSE{number}", top)

    def move_away(self, bid, ask):
        old, self.away = self.away, {BUY: bid, SELL: ask}
        freed = {
            BUY: old[SELL] and (ask is None or ask > old[SELL]),
            SELL: old[BUY] and (bid is None or bid < old[BUY]),
        }
        for order in [order for order in self.waiting("book") if order.wanted]:
            if order.leaves and freed[order.side]:
                self.work(order, order.wanted, "away_market")

    def settle(self):
        if self.status == "queuing" and self.venue.stretch.phase == "open":
            self.try_to_open(force=False)
        while self.status == "open":
            if self.follow():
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
        for order in self.waiting("book"):
            if not self.trades_now(order.params):
                self.lift(order)
                order.place = "queue"
                if order.told != order.limit:
                    order.told = order.limit
                    self.venue.tell("restated", order, "queued")

    def begin_stretch(self, old):
        new = self.venue.stretch
        if self.status == "expired":
            return
        by_time = sorted(self.orders, key=lambda order: order.stamp)
        if self.expiry < new.day:
            self.house, self.replenish_at = (), None
            for order in by_time:
                self.cancel(order, "expired")
            self.become("expired")
            return
        for order in [] if self.venue.always_open else by_time:
            tif = order.params.time_in_force
            rth_only = order.params.sessions == "R" or tif == "at_close"
            if tif not in ("gtc", "gtd") and (new.day != old.day or (new.session == "curb" and rth_only)):
                self.cancel(order, "close")
        if old.phase == "closed" or (self.venue.always_open and new.day != old.day):
            self.sales = []
        self.stop_trading_if_due()
