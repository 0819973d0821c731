"""Random days in the life of one class: its parameters, and a stream of steps to play on a market."""

from datetime import date, time

from msgspec import UNSET
from msgspec.structs import replace

from gateway.market import commands, events
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.orders import OrderParams, Routing, SelfTrade, Sessions, TimeInForce
from gateway.market.prices import MAX_PRICE, Ticks
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.parameters import (
    Allocation,
    ClassHours,
    ClassRules,
    DrillThroughRules,
    FatFingerRules,
    MakerExemption,
    MarketWidthRules,
    NoBidOfferRules,
    OpeningRules,
    StopElection,
    WideMarketRules,
    flat,
)
from gateway.market.rules.risk import DuplicateAction, Limit, RiskProfile
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.market.sides import BUY, SELL
from gateway.market.times import MILLISECOND, SECOND, eastern

LASTING, EXPIRING = "XYZ280616C00100000", "XYZ261125P00003000"
MAKERS = ("MM1", "MM2", "MM3")
OWNERS = ("BROKER1", "BROKER2", "MM1")
FIRMS = {"BROKER1": "ACME", "BROKER2": "ACME"}
_TIMES_IN_FORCE = [TimeInForce.DAY] * 10 + [TimeInForce.GTC, TimeInForce.IOC, *TimeInForce]


def play(market, step):
    """A step is a command, or `advance` or `wake` with a time."""
    if isinstance(step, tuple):
        getattr(market, step[0])(step[1])
    elif isinstance(step, commands.AmendTrade):  # the market changes the orders that it is handed
        market.apply(replace(step, closed_orders=tuple(order.snapshot() for order in step.closed_orders)))
    else:
        market.apply(step)


class Flow:
    def __init__(self, random, *, separable=False):
        """In a `separable` flow no series affects another, and no step names an ExecID."""
        self.random, self.separable = random, separable
        self.always_open = self.chance(0.35)
        self.start = eastern(date(2026, 11, 24), random.choice([time(8), time(11), time(15, 56), time(21)]))
        self.centre = random.choice([25, 120, 290, 500, 1_000])
        self.spread = random.choice([15, 40, 120])
        self.rules = self._rules()
        settlement = random.choice([{}, {"pm_settled": ("XYZ",)}, {"am_settled": ("XYZ",)}])
        if self.start < eastern(date(2026, 11, 24), time(16)):
            self.rules = replace(self.rules, **settlement)
        self.has_risk = self.chance(0.35) and not separable
        self.max_drilling = 500 if separable else random.choice([1, 500, 500])
        self.market = Market(
            VENUES["C1"], Hours.ALWAYS_OPEN if self.always_open else Hours.EXCHANGE, self.start
        )
        self.market.store.max_drilling = dict.fromkeys(OWNERS, self.max_drilling)
        self.trades = {}
        self.stored = {}
        self._sent = 0
        self._latest = None

    def run(self, length):
        """Play steps on `market`, and yield each with its changes."""
        for step in self._steps(length):
            play(self.market, step)
            changes = self.market.collect()
            self.stored |= {id_: order.snapshot() for id_, order in changes.orders.items()}
            for event in changes.events:
                if isinstance(event, events.Trade | events.TradeAmended):
                    trade = getattr(event, "trade", event)
                    self.trades[trade.id] = trade
            yield step, changes

    def chance(self, probability):
        return self.random.random() < probability

    def _rules(self):
        choice, chance = self.random.choice, self.chance

        def wide_market():
            return WideMarketRules(
                enabled=chance(0.85),
                eligibility_percent=choice([80, 80, 30]),
                no_offer_buffer=choice([None, flat(30)]),
                maker_exemption=choice(list(MakerExemption)),
            )

        return ClassRules(
            ticks=choice(list(Ticks)),
            allocation=choice(list(Allocation)),
            stop_election=StopElection.TRADE if chance(0.2) else StopElection.TRADE_OR_QUOTE,
            max_price=choice([MAX_PRICE, self.centre + self.spread + 73]),
            hours=ClassHours(choice([time(16), time(16, 15)]), gth=chance(0.5), curb=chance(0.6)),
            no_bid_offer=NoBidOfferRules(enabled=chance(0.9)),
            market_width=MarketWidthRules(chance(0.9), *choice([(100, 500, 1_000), (25, 40, 110)])),
            fat_finger=FatFingerRules(enabled=chance(0.9)),
            opening=choice([OpeningRules(), OpeningRules(flat(150), 2), OpeningRules(force_after_s=0)]),
            wide_market=wide_market(),
            wide_market_gth=wide_market(),
            wide_market_curb=wide_market(),
            drill_through=DrillThroughRules(
                chance(0.9),
                choice([DrillThroughRules().buffer, flat(7), flat(25)]),
                choice([500, 1_000]),
                choice([120, 3, 0]),
            ),
        )

    def _steps(self, length):
        yield commands.DefineClass("XYZ", ("XYZ",), self.rules)
        low = self.rules.ticks.ceiling(self.centre)
        yield commands.ListSeries(LASTING, (Top(low, 5, low + 50, 5),) if self.chance(0.25) else None)
        yield commands.ListSeries(EXPIRING)
        if self.has_risk:
            yield from (commands.SetRisk(self._profile(firm)) for firm in ("ACME", "MM1", "MM2"))
        weights = {
            self._order: 40, self._quote: 15, self._away: 8, self._replace: 9, self._cancel: 5,
            self._wait: 12, self._jump: 3, self._operate: 4, self._amend: 2, self._mass_cancel: 2,
            self._retune: 1, self._fill: 1, self._disconnect: 0.5, self._reset_risk: 4 * self.has_risk,
            self._repeat: 4 * self.has_risk,
        }  # fmt: skip
        for make in self.random.choices(list(weights), list(weights.values()), k=length):
            yield make() or self._order()

    def _price(self, side=0):
        """Near the centre, leaning to the passive end for a side, and now and then off tick."""
        spread = self.spread * (3 if self.chance(0.1) else 1)
        price = max(1, self.centre - side * self.spread // 3 + self.random.randint(-spread, spread))
        if self.chance(0.02):
            return price
        return price + -price % 10 if self.chance(0.6) else self.rules.ticks.ceiling(price)

    def _series(self):
        return EXPIRING if self.chance(0.15) else LASTING

    def _id(self):
        self._sent += 1
        return str(self._sent)

    def _profile(self, firm):
        choice, chance = self.random.choice, self.chance
        amounts = [{"volume": 25}, {"notional": 20 * self.centre}, {"count": 5}, {"percent_of_quote": 300}]
        limits = [
            Limit(
                choice(["*", "XYZ", ""]), choice(["", "", "A"]), choice([0, 1_000, 3_000]), **choice(amounts)
            )
            for _ in range(choice([1, 2]))
        ]
        return RiskProfile(
            firm,
            tuple(limits),
            max_notional=choice([0, 11 * self.centre]),
            duplicate_orders=choice([0, 2]),
            duplicate_action=choice([DuplicateAction.REJECT] * 3 + [DuplicateAction.DISABLE]),
            put_strike_check=chance(0.7),
            firm_reset=chance(0.5),
        )

    def _instructions(self, owner):
        return {
            "firm": FIRMS.get(owner, ""),
            "efid": self.random.choice(["", "A", "B"]),
            "self_trade_by_efid": self.chance(0.15),
            "adjust_once": self.chance(0.2),
            "post_only": self.chance(0.06),
            "cancel_back": self.chance(0.08),
            "self_trade": self.random.choice(list(SelfTrade)) if self.chance(0.4) else None,
            "self_trade_group": "X" if self.chance(0.1) else "",
        }

    def _handling(self):
        choice, chance = self.random.choice, self.chance
        routing = choice(list(Routing)) if chance(0.35) else None
        max_floor = self.random.randint(1, 4) if chance(0.18) else 0
        return {
            "routing": routing,
            "route_to": "ISE" if chance(0.2 if routing else 0.01) else "",
            "max_floor": max_floor,
            "display_range": choice([0, 0, 1]) if max_floor else 0,
            "all_or_none": chance(0.02 if max_floor else 0.12),
            "custom_group": choice([0, 0, 7]),
        }

    def _params(self, owner, series, side):
        choice, chance = self.random.choice, self.chance
        tif = choice(_TIMES_IN_FORCE)
        limit = None if chance(0.25) else self._price(side)
        stop = self._price(-side) if chance(0.17) else None
        free = (limit is not None and stop is None) or chance(0.03)
        instructions = self._instructions(owner) | self._handling()
        instructions["post_only"] &= free
        lifetime = choice([SECOND // 2, 3 * SECOND, 100_000 * SECOND])
        return OrderParams(
            owner, self._id(), series, side, self.random.randint(1, 12), limit, stop, tif, choice("CCCFFMN"),
            sessions=choice(list(Sessions)) if free else Sessions.RTH,
            iso=free and chance(0.07),
            min_quantity=self.random.randint(1, 6) if tif is TimeInForce.IOC and chance(0.4) else 0,
            expires_at=self.market.store.now + lifetime if tif is TimeInForce.GTD else None,
            **instructions,
        )  # fmt: skip

    def _order(self):
        choice = self.random.choice
        self._latest = self._params(choice(OWNERS), self._series(), choice([BUY, SELL]))
        letters = choice(["S", "SF", "T", "E", "CGS", "FGCS"]) if self.has_risk and self.chance(0.25) else ""
        return commands.NewOrder(self._latest, letters)

    def _repeat(self):
        return self._latest and commands.NewOrder(replace(self._latest, cl_ord_id=self._id()))

    def _reset_risk(self):
        return commands.ResetRisk(self.random.choice(["ACME", "ACME", "MM1", "MM2"]))

    def _disconnect(self):
        return commands.CancelAll(self.random.choice(OWNERS), keep_overnight=self.chance(0.5))

    def _fill(self):
        order = self._open_order()
        if order is None or self.market.store.book_of(order).state.status != "open":
            return None
        size = None if order.params.all_or_none else self.random.randint(1, order.leaves)
        return (order.price or order.limit) and commands.FillOrder(order.id, size)

    def _top(self):
        prices = sorted([self._price(BUY), self._price(SELL)], reverse=self.chance(0.04))
        bid, ask = ((None, 0) if self.chance(0.2) else (at, self.random.randint(1, 9)) for at in prices)
        return Top(*bid, *ask)

    def _quote(self):
        maker = self.random.choice(MAKERS)
        entries = []
        for series in dict.fromkeys([self._series(), self._series()]):
            top = self._top()
            old = self.market.books[series].quotes.get((maker, BUY))
            if old is not None and self.chance(0.3):
                top = replace(top, bid=old.params.limit, bid_size=self.random.randint(1, 5))
            entries.append(QuoteEntry(self._id(), series, top))
        sessions = Sessions.RTH if self.chance(0.1) else Sessions.ALL
        request = Request(maker, self._id())
        return commands.Quote(request, tuple(entries), sessions, **self._instructions(maker))

    def _away(self):
        top = Top() if self.chance(0.35) else self._top()
        sale = self._price() if self.chance(0.25) else UNSET
        venue = self.random.choice([UNSET, UNSET, "ISE", "PHLX"])
        sides = top.bid, top.bid_size, top.ask, top.ask_size
        return commands.SetAway(self._series(), *sides, sale, venue, complex_leg=self.chance(0.3))

    def _open_order(self):
        orders = [order for order in self.market.store.orders.values() if not order.params.is_quote]
        lively = [order for order in orders if order.drilling or order.elected or order.filled]
        orders = lively if lively and self.chance(0.4) else orders
        return self.random.choice(orders) if orders else None

    def _cancel(self):
        order = self._open_order()
        return order and commands.Cancel(order.id, self._id())

    def _replace(self):
        order = self._open_order()
        if order is None:
            return None
        old = order.params
        changes = self.random.choice(
            [
                {"quantity": self.random.randint(1, old.quantity + 1)},
                {"limit": self._price(old.side)},
                {"max_floor": self.random.randint(0, 4)},
                {"stop": old.stop and self._price(-old.side)},
                {"time_in_force": self.random.choice(_TIMES_IN_FORCE[9:])},
            ]
        )
        anew = self._params(old.owner, old.series, self.random.choice([old.side] * 5 + [BUY]))
        params = anew if self.chance(0.15) else replace(old, cl_ord_id=self._id(), **changes)
        return commands.Replace(order.id, params, cancel_on_reject=self.chance(0.3))

    def _mass_cancel(self):
        choice = self.random.choice
        request = Request(choice(OWNERS), self._id())
        series, side = choice([(), (LASTING,)]), choice([None, BUY, SELL])
        return commands.MassCancel(
            request,
            series,
            roots=choice([(), ("XYZ",)]),
            side=side,
            quotes_only=self.chance(0.25),
            keep_overnight=self.chance(0.2),
            efid=choice(["", "", "A"]),
            custom_groups=choice([(), (), (7,)]),
            firm=FIRMS.get(request.owner, ""),
            whole_firm=self.chance(0.2),
            lockout=self.has_risk and self.chance(0.4),
        )

    def _wait(self):
        return "advance", self.market.store.now + self.random.choice([250, 500, 1_000, 3_000]) * MILLISECOND

    def _jump(self):
        """To the end of the period, or near it. A drill-through would step all the way, so sleep."""
        now, end = self.market.store.now, self.market.listings.classes["XYZ"].period.end
        if self.chance(0.15):
            return "wake", now + self.random.choice([5, 4_000, 90_000]) * SECOND
        until = max(now, end - self.random.choice([0, 0, 0, 1, 31]) * SECOND)
        busy = any(book.state.drills or book.state.house for book in self.market.books.values())
        opens_later = self.market.listings.classes["XYZ"].period.phase != "open"
        return "advance" if opens_later or not busy or until - now < 40 * SECOND else "wake", until

    def _operate(self):
        option_class, book = self.market.listings.classes["XYZ"], self.market.books[self._series()]
        if option_class.halted:
            return commands.Resume("XYZ")
        if book.state.halted:
            return commands.Resume(book.symbol)
        if book.state.status == "queuing" and option_class.period.phase == "open":
            return commands.ForceOpen(book.symbol)
        return commands.Halt(self.random.choice(["XYZ", book.symbol])) if self.chance(0.3) else None

    def _retune(self):
        """New protections and allocation, under orders that are already open."""
        old, new = self.rules, self._rules()
        drill_through = replace(new.drill_through, enabled=old.drill_through.enabled)
        kept = {
            name: getattr(old, name) for name in ("ticks", "max_price", "hours", "am_settled", "pm_settled")
        }
        self.rules = replace(new, drill_through=drill_through, **kept)
        return commands.DefineClass("XYZ", ("XYZ",), self.rules)

    def _amend(self):
        standing = [trade for trade in self.trades.values() if trade.size][-3:]
        if not standing or self.separable:
            return None
        trade = self.random.choice(standing)
        sale, earlier_id = trade.previous_sale, trade.previous_trade
        while (earlier := self.trades.get(earlier_id)) and not earlier.size:
            sale, earlier_id = earlier.previous_sale, earlier.previous_trade
        orders = [self.stored[party.order_id] for party in trade.parties]
        size = 0 if self.chance(0.5) else self.random.randint(1, trade.size)
        return commands.AmendTrade(
            trade,
            trade.price + 5 if size else trade.price,
            size,
            tuple(order for order in orders if not order.leaves),
            earlier.price if earlier else sale,
            earlier_id,
        )
