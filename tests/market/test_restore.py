"""A market rebuilt from the changes that it handed out goes on exactly as the original does."""

from random import Random

import pytest
from msgspec.msgpack import decode, encode

from gateway.market.events import Event
from tests.market.flows import Flow, play
from tests.market.stored import Stored


def state(market):
    books = {symbol: (book.state, book.orders(), book.bbo()) for symbol, book in market.books.items()}
    return market.listings.classes, books, market.store.timers.next_due


@pytest.mark.parametrize("seed", range(2_000, 2_040))
def test_a_market_restored_at_any_point_gives_the_same_later_events(seed):
    flow, records, copy = Flow(Random(seed)), Stored(), None
    every = 1 if seed % 2 else 37
    for number, (step, changes) in enumerate(flow.run(250)):
        if copy is not None:
            play(copy, step)
            assert copy.collect().events == changes.events, f"step {number}: {step}"
        records.write(changes, flow.market.store)
        if number % every == 0:
            copy = records.restore(flow.market)
            assert copy.collect().events == []
        assert state(copy) == state(flow.market), f"step {number}: {step}"


@pytest.mark.parametrize("seed", range(2_000, 2_010))
def test_events_read_back_as_they_were_written(seed):
    for _, changes in Flow(Random(seed)).run(250):
        assert decode(encode(changes.events), type=list[Event]) == changes.events
