"""The market of one attempt: a class and a series of its own, in which the house plays the other parties.

The class is scripted, so no clock moves it: a slow client meets the same market as a fast one.
"""

from datetime import date, timedelta

from msgspec.structs import replace

from gateway.certification.card import Card, ExchangeAction, HouseOrder, Step
from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.market import commands
from gateway.market.book.book import Book
from gateway.market.nbbo import Top
from gateway.market.orders import HOUSE, OrderParams
from gateway.market.prices import Price
from gateway.market.reasons import Notice, RefusedError
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.schedule import Phase
from gateway.market.series import Series
from gateway.market.times import NEVER, SECOND

TEST_OVER = Notice("certification", "the test is over, and its series is delisted")
_BY_OPERATOR = Notice("operator", "cancelled by the exchange")
_DELISTED = Notice("delisted", "the series is no longer listed")
_STRIKES = 99_999


def series_for(root: str, attempt: int, today: date) -> Series:
    """A call that expires on the third Friday of next year's June. Each attempt has the next strike."""
    middle = date(today.year + 1, 6, 15)
    expiry = middle + timedelta(days=(4 - middle.weekday()) % 7)
    return Series(root, expiry, True, ((attempt - 1) % _STRIKES + 1) * 1_000)


class PrivateMarket:
    def __init__(self, sequencer: Sequencer, order_entry: OrderEntry, series: Series) -> None:
        self._market, self._submit, self._order_entry = sequencer.market, sequencer.submit, order_entry
        self._root, self._symbol = series.root, series.symbol
        self._orders = 0

    def set_up(self, card: Card) -> None:
        rules = card.market.over(self._market.venue.class_defaults(self._root))
        self._submit(commands.DefineClass(self._root, (self._root,), rules, scripted=True))
        self._submit(commands.ListSeries(self._symbol))
        for maker, top in enumerate(card.market.quotes, 1):
            self._quote(maker, top)

    def clear(self) -> None:
        if self._root in self._market.listings.classes:
            self._submit(commands.RemoveClass(self._root, TEST_OVER))

    def play(self, step: Step) -> None:
        """Raises RefusedError if the market is not as the step needs it."""
        if step.quote is not None:
            self._quote(step.maker, step.quote)
        elif step.order is not None:
            self._order(step.order)
        elif (away := step.away) is not None:
            self._submit(commands.SetAway(self._symbol, away.bid, away.bid_size, away.ask, away.ask_size))
        elif step.last_sale is not None:
            self._submit(commands.SetAway(self._symbol, last_sale=step.last_sale))
        elif step.correct is not None:
            self._amend_last_trade(price=step.correct)
        elif step.exchange is not None:
            self._operate(step.exchange)

    @property
    def _book(self) -> Book:
        return self._market.listings.book(self._symbol)

    def _quote(self, maker: int, top: Top) -> None:
        request = Request(f"{HOUSE}MM{maker}", "house")
        self._submit(commands.Quote(request, (QuoteEntry("house", self._symbol, top),)))

    def _order(self, order: HouseOrder) -> None:
        self._orders += 1
        name = f"{self._symbol}-{self._orders}"
        params = OrderParams(
            f"{HOUSE}FIRM", name, self._symbol, order.side, order.quantity, order.limit, order.stop
        )
        self._submit(commands.NewOrder(params))

    def _amend_last_trade(self, price: Price | None = None, size: int | None = None) -> None:
        trade_id = self._book.state.last_trade
        if trade_id is None:
            raise RefusedError("unknown_trade", f"nothing has traded in {self._symbol}")
        self._order_entry.amend_trade(trade_id, price, size)

    def _operate(self, action: ExchangeAction) -> None:
        root, symbol = self._root, self._symbol
        if action == "bust":
            self._amend_last_trade(size=0)
        elif action == "cancel":
            for order in self._book.orders():
                if order.leaves and not order.params.owner.startswith(HOUSE):
                    self._submit(commands.Cancel(order.id, None, _BY_OPERATOR))
        elif action == "last_seconds":
            # A scripted session never closes, so the time before its close is stretched back to now.
            rules = self._book.option_class.rules
            lapsed = replace(rules.wide_market, off_before_close_s=NEVER // SECOND)
            self._submit(
                commands.DefineClass(root, (root,), replace(rules, wide_market=lapsed), scripted=True)
            )
        else:
            plain = {
                "end_iteration": commands.EndIteration(symbol),
                "queue": commands.SetPhase(root, Phase.QUEUING),
                "open": commands.SetPhase(root, Phase.OPEN),
                "near_close": commands.SetPhase(root, Phase.OPEN, closing=True),
                "close": commands.SetPhase(root, Phase.CLOSED),
                "halt": commands.Halt(symbol),
                "resume": commands.Resume(symbol),
                "delist": commands.DelistSeries(symbol, _DELISTED),
                "list": commands.ListSeries(symbol),
            }
            self._submit(plain[action])
