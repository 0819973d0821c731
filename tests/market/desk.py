"""One series of a market, driven and read in the words of the filings' examples.

Orders are numbered from 1 as they are sent, and a quote goes by its maker's name. Each action
returns all that came of it, a line for each report. A mirrored desk swaps buys and sells and
reflects each price about 5.00, on the way in and on the way out, so one test covers both sides.
"""

from datetime import datetime

from msgspec import UNSET
from msgspec.structs import replace

from gateway.market import commands, events
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.orders import OrderParams, TimeInForce
from gateway.market.prices import Ticks, format_price, parse_price
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.parameters import (
    Allocation,
    ClassRules,
    DrillThroughRules,
    FatFingerRules,
    OpeningRules,
    WideMarketRules,
    flat,
)
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.market.series import parse_series
from gateway.market.sides import BUY, SELL, Side
from gateway.market.times import EASTERN, MILLISECOND, time_of
from tests.market.stored import Stored

SERIES = "XYZ280616C00100000"
MONDAY = "2027-01-04"

_WIDE_MARKET = WideMarketRules(width=flat(150), benchmark_buffer=flat(75))
FLAT_RULES = ClassRules(
    ticks=Ticks.PENNY_ALL,
    allocation=Allocation.PRICE_TIME,
    fat_finger=FatFingerRules(amount=flat(100), amount_outside_rth=flat(200)),
    wide_market=_WIDE_MARKET,
    wide_market_gth=_WIDE_MARKET,
    wide_market_curb=_WIDE_MARKET,
    drill_through=DrillThroughRules(buffer=flat(10)),
    opening=OpeningRules(flat(50)),
)
"""No amount depends on the price, so a mirror image meets the same ones."""


def moment(text):
    """Eastern time, as `2027-01-05 09:30`, or as `09:30` on MONDAY."""
    return time_of(
        datetime.fromisoformat(text if " " in text else f"{MONDAY} {text}").replace(tzinfo=EASTERN)
    )


class Desk:
    def __init__(
        self, *, mirrored=False, rules=FLAT_RULES, venue="C2", at=None, series=SERIES, scripted=False
    ):
        """With a time `at`, the market keeps the exchange's hours. Without, it is always open."""
        self.mirrored, self.series = mirrored, series
        hours = Hours.EXCHANGE if at else Hours.ALWAYS_OPEN
        self.core = Market(VENUES[venue], hours, moment(at or "10:00"))
        self.events = []
        """The last action's."""
        self.orders = {}
        """Each order as last reported, by its id."""
        self.trades = []
        self.stored = Stored()
        self._sent = 0
        self.root = parse_series(series).root
        self.do(commands.DefineClass("XYZ", (self.root,), rules, scripted))
        self.do(commands.ListSeries(series))

    def set(self, **changes):
        """Change the class's parameters. A dict changes some fields of a group."""
        rules = self.core.listings.classes["XYZ"].rules
        for name, value in changes.items():
            group = replace(getattr(rules, name), **value) if isinstance(value, dict) else value
            rules = replace(rules, **{name: group})
        return self.do(commands.DefineClass("XYZ", (self.root,), rules))

    def buy(self, quantity, limit=None, **params):
        return self.send(BUY, quantity, limit, **params)

    def sell(self, quantity, limit=None, **params):
        return self.send(SELL, quantity, limit, **params)

    def send(self, side, quantity, limit=None, *, owner="BROKER", risk_reset="", **more):
        self._sent += 1
        params = OrderParams(owner, str(self._sent), self.series, self._side(side), quantity)
        return self.do(commands.NewOrder(self._with(params, limit=limit, **more), risk_reset))

    def replace(self, number, *, cancel_on_reject=False, **changes):
        order = self.order(number)
        return self.do(commands.Replace(order.id, self._with(order.params, **changes), cancel_on_reject))

    def cancel(self, number):
        return self.do(commands.Cancel(self.order(number).id, "cancel"))

    def quote(self, maker, text, **instructions):
        """`5@1.95 x 5@3.65`, with `-` for a side left out."""
        entry = QuoteEntry(maker, self.series, self.top(text))
        return self.do(commands.Quote(Request(maker, maker), (entry,), **instructions))

    def away(self, text=None, *, last_sale=None, **more):
        top = self.top(text) if text else None
        sides = (top.bid, top.bid_size, top.ask, top.ask_size) if top else ()
        return self.do(
            commands.SetAway(self.series, *sides, last_sale=self.cents(last_sale) or UNSET, **more)
        )

    def wait(self, ms):
        self.core.advance(self.core.store.now + ms * MILLISECOND)
        return self.read()

    def until(self, text):
        self.core.advance(moment(text))
        return self.read()

    def wake(self, text):
        self.core.wake(moment(text))
        return self.read()

    def work(self):
        self.core.work()
        return self.read()

    def crash(self):
        self.core = self.stored.restore(self.core)

    def force_open(self):
        return self.do(commands.ForceOpen(self.series))

    def halt(self):
        return self.do(commands.Halt(self.series))

    def resume(self):
        return self.do(commands.Resume(self.series))

    def do(self, command):
        self.core.apply(command)
        return self.read()

    def order(self, number):
        return next(order for order in self.orders.values() if order.params.cl_ord_id == str(number))

    @property
    def book(self):
        return self.core.books[self.series]

    @property
    def bbo(self):
        top = self.book.bbo()
        sides = [self._lot(top.bid_size, top.bid), self._lot(top.ask_size, top.ask)]
        return " x ".join(sides[::-1] if self.mirrored else sides)

    @property
    def drilling(self):
        return bool(self.book.state.drills)

    @property
    def texts(self):
        """The Text of each report that the last action brought."""
        reasons = [getattr(event, "reason", None) for event in self.events]
        return [reason.text(self.core.venue) for reason in reasons if reason]

    def check(self, code):
        """The last action's last decision by the stage with this code."""
        judged = [event for event in self.events if isinstance(event, events.Checked)]
        return [check for event in judged for check in event.checks if check.code == code][-1]

    def top(self, text):
        sides = [
            (None, 0) if side == "-" else (self.cents(side.split("@")[1]), int(side.split("@")[0]))
            for side in text.split(" x ")
        ]
        bid, ask = sides[::-1] if self.mirrored else sides
        return Top(*bid, *ask)

    def cents(self, text):
        return None if text is None else self._reflect(parse_price(text))

    def price(self, text):
        """A price of the test's, as the market's own sentences and numbers spell it."""
        return format_price(self.cents(text))

    def _reflect(self, price):
        return 1_000 - price if self.mirrored else price

    def _side(self, side):
        return Side(-side) if self.mirrored else side

    def _with(self, params, **changes):
        for name in changes.keys() & {"limit", "stop"}:
            changes[name] = self.cents(changes[name])
        if "tif" in changes:
            changes["time_in_force"] = TimeInForce(changes.pop("tif"))
        return replace(params, **changes)

    def _lot(self, size, price):
        return "-" if price is None else f"{size}@{format_price(self._reflect(price))}"

    def read(self):
        self.changes = self.core.collect()
        self.stored.write(self.changes, self.core.store)
        self.events = self.changes.events
        self._fills = {}
        lines = [line for event in self.events for line in self._lines(event)]
        assert not self._fills, "a fill was reported without its trade"
        return lines

    def _lines(self, event):
        reason = getattr(event, "reason", None)
        why = f" ({reason.code})" if reason else ""
        match event:
            case events.Report(order=order):
                self.orders[order.id] = order
                if event.fill and event.exec_type == "fill" and event.fill.liquidity == "routed":
                    lot = self._lot(event.fill.size, event.fill.price)
                    yield f"{order.params.cl_ord_id} routes {lot} to {event.fill.contra}"
                elif event.exec_type == "fill":
                    self._fills[event.exec_id] = event
                else:
                    yield f"{order.params.cl_ord_id} {self._verb(event)}{why}"
            case events.Trade():
                self.trades.append(event)
                names = [self._party(party, event) for party in event.parties]
                if self.mirrored and event.parties[0].liquidity == "opening":
                    names.reverse()
                yield f"{names[0]} trades {self._lot(event.size, event.price)} with {names[1]}"
            case events.Rejected():
                yield f"{event.request.id} rejected{why}"
            case events.CancelRejected():
                yield f"{event.request.id} not replaced{why}"
            case events.Quoted():
                yield from (f"{entry.id} refused ({fault.code})" for entry, fault in event.rejected)
            case events.MassCancelled():
                yield f"mass cancel of {event.count}" + (
                    f" ({event.rejection.code})" if event.rejection else ""
                )
            case events.RiskChanged():
                yield f"{event.scope} {'blocked' if event.blocked else 'unblocked'}{why}"
            case events.Auctioned():
                yield f"auction {self._lot(event.volume, event.price)}"
            case events.StatusChanged():
                yield f"series {event.status}"

    def _verb(self, report):
        if report.exec_type != "restated":
            return "accepted" if report.exec_type == "new" else report.exec_type
        price = report.order.price
        return "restated" if price is None else f"displayed {format_price(self._reflect(price))}"

    def _party(self, party, trade):
        report = self._fills.pop(party.exec_id, None)
        if report is None:
            return "the house"
        assert (report.fill.trade_id, report.fill.size, report.fill.price) == (
            trade.id,
            trade.size,
            trade.price,
        )
        return report.order.params.cl_ord_id
