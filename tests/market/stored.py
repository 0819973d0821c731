"""A stand-in for the journal, which keeps only what `collect` calls changed, as bytes."""

from msgspec.msgpack import Decoder, decode, encode

from gateway.market.book.book import BookState, OptionClass
from gateway.market.book.order_store import Counters
from gateway.market.book.records import Record
from gateway.market.market import Market
from gateway.market.orders import Order

_DECODERS = [Decoder(kind) for kind in (OptionClass, BookState, Order, Record)]


class Stored:
    def __init__(self):
        self.tables = self.classes, self.books, self.orders, self.records = {}, {}, {}, {}

    def write(self, changes, store):
        changed = (
            changes.classes,
            {key: book and book.state for key, book in changes.books.items()},
            {key: order if order.leaves else None for key, order in changes.orders.items()},
            changes.records,
        )
        for table, rows in zip(self.tables, changed, strict=True):
            if changes.reset:
                table.clear()
            for key, row in rows.items():
                if row is None:
                    table.pop(key, None)
                else:
                    table[key] = encode(row)
        self.now, self.counters = store.now, encode(store.counters)

    def restore(self, like):
        """A market with the settings of `like`. Rows come in reverse, since a store promises no order."""
        market = Market(like.venue, like.hours, self.now, decode(self.counters, type=Counters))
        market.slice_size, market.store.max_drilling = like.slice_size, like.store.max_drilling
        market.restore(
            *(
                [decoder.decode(row) for row in reversed(table.values())]
                for decoder, table in zip(_DECODERS, self.tables, strict=True)
            )
        )
        return market
