"""The market of one attempt: private to its session, with the house playing the other parties.

Its class is scripted, so no clock moves it: a slow client meets the same market as a fast one.
"""

from msgspec.structs import replace

from gateway.certification.catalogue.card import Card, ExchangeAction, HouseOrder, Step
from gateway.certification.symbols import ROOT
from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.market import commands
from gateway.market.book.book import Book
from gateway.market.nbbo import Top
from gateway.market.orders import HOUSE, Order, OrderParams, by_time
from gateway.market.prices import Price
from gateway.market.reasons import Notice, RefusedError
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.schedule import Phase
from gateway.market.series import Series
from gateway.market.times import NEVER, SECOND

TEST_OVER = Notice("certification", "the test is over, and its series is delisted")
_BY_OPERATOR = Notice("operator", "cancelled by the exchange")
_DELISTED = Notice("delisted", "the series is no longer listed")


class TestMarket:
    def __init__(self, sequencer: Sequencer, order_entry: OrderEntry, comp_id: str, series: Series) -> None:
        self._sequencer, self._market, self._order_entry = sequencer, sequencer.market, order_entry
        self._comp_id, self._root, self._symbol = comp_id, series.root, series.symbol
        self._orders = 0

    def set_up(self, card: Card, firm: str) -> None:
        # A card's numbers assume an ordinary class, even if the host has named series of SPX.
        rules = card.market.over(self._market.venue.class_defaults(ROOT))
        self._submit(commands.DefineClass(self._root, (self._root,), rules, scripted=True))
        self._submit(commands.ListSeries(self._symbol))
        if card.market.risk is not None:
            self._submit(commands.SetRisk(card.market.risk.profile(firm)))
        for maker, top in enumerate(card.market.quotes, 1):
            self._quote(maker, top)

    def clear(self) -> None:
        if self._comp_id in self._market.private:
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
            self.amend(self._last_trade(), price=step.correct)
        elif step.exchange is not None:
            self._operate(step.exchange)

    def clients_orders(self) -> list[Order]:
        mine = (order for order in self._book.orders() if order.params.owner == self._comp_id)
        return sorted((order for order in mine if order.leaves), key=by_time)

    def fill(self, order: Order, size: int) -> int:
        """Returns the trade's ID."""
        self._submit(commands.FillOrder(order.id, size))
        return self._last_trade()

    def cancel(self, order: Order) -> None:
        self._submit(commands.Cancel(order.id, None, _BY_OPERATOR))

    def amend(self, trade_id: int, price: Price | None = None, size: int | None = None) -> None:
        self._order_entry.amend_trade(trade_id, price, size)
        self._sequencer.commit()

    @property
    def _book(self) -> Book:
        return self._market.private[self._comp_id].book(self._symbol)

    def _submit(self, command: commands.Command) -> None:
        """Each is committed by itself, so that a fault befalls the report that it is meant for."""
        self._sequencer.submit(replace(command, market=self._comp_id))
        self._sequencer.commit()

    def _quote(self, maker: int, top: Top) -> None:
        request = Request(f"{HOUSE}MM{maker}", "house")
        self._submit(commands.Quote(request, (QuoteEntry("house", self._symbol, top),)))

    def _order(self, order: HouseOrder) -> None:
        self._orders += 1
        params = OrderParams(
            owner=f"{HOUSE}FIRM",
            cl_ord_id=f"{self._comp_id}-{self._orders}",
            series=self._symbol,
            side=order.side,
            quantity=order.quantity,
            limit=order.limit,
            stop=order.stop,
            market=self._comp_id,
        )
        self._submit(commands.NewOrder(params))

    def _last_trade(self) -> int:
        if (trade_id := self._book.state.last_trade) is None:
            raise RefusedError("unknown_trade", f"nothing has traded in {self._symbol}")
        return trade_id

    def _operate(self, action: ExchangeAction) -> None:
        root, symbol = self._root, self._symbol
        if action == "bust":
            self.amend(self._last_trade(), size=0)
        elif action == "cancel":
            for order in self.clients_orders():
                self.cancel(order)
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
