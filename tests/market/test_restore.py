"""A market rebuilt from the changes that it handed out goes on exactly as the original does."""

from random import Random

import pytest
from msgspec.msgpack import decode, encode

from gateway.market.book.book import BookState, OptionClass
from gateway.market.book.order_store import Counters
from gateway.market.events import Event
from gateway.market.orders import Order
from tests.market.flows import Flow, play


class Records:
    """Only what `collect` calls changed, as bytes."""

    def __init__(self):
        self.classes, self.books, self.orders = {}, {}, {}

    def write(self, changes, store):
        self.classes |= {name: encode(option_class) for name, option_class in changes.classes.items()}
        self.books |= {symbol: encode(book.state) for symbol, book in changes.books.items()}
        for order in changes.orders.values():
            if order.leaves:
                self.orders[order.id] = encode(order)
            else:
                self.orders.pop(order.id, None)
        self.now, self.counters = store.now, encode(store.counters)

    def restore(self, flow):
        """In reverse, since a store promises no order."""
        market = flow.new_market(self.now, decode(self.counters, type=Counters))
        market.restore(
            *(
                [decode(record, type=kind) for record in reversed(records.values())]
                for records, kind in (
                    (self.classes, OptionClass),
                    (self.books, BookState),
                    (self.orders, Order),
                )
            )
        )
        return market


def state(market):
    books = {symbol: (book.state, book.orders(), book.bbo()) for symbol, book in market.books.items()}
    return market.listings.classes, books, market.store.timers.next_due


@pytest.mark.parametrize("seed", range(2_000, 2_040))
def test_a_market_restored_at_any_point_gives_the_same_later_events(seed):
    flow, records, copy = Flow(Random(seed)), Records(), None
    every = 1 if seed % 2 else 37
    for number, (step, changes) in enumerate(flow.run(250)):
        if copy is not None:
            play(copy, step)
            assert copy.collect().events == changes.events, f"step {number}: {step}"
        records.write(changes, flow.market.store)
        if number % every == 0:
            copy = records.restore(flow)
            assert copy.collect().events == []
        assert state(copy) == state(flow.market), f"step {number}: {step}"


@pytest.mark.parametrize("seed", range(2_000, 2_010))
def test_events_read_back_as_they_were_written(seed):
    for _, changes in Flow(Random(seed)).run(250):
        assert decode(encode(changes.events), type=list[Event]) == changes.events
