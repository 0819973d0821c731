"""Routes for series: finding them, their books, the away market, listing and halting."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from gateway.core.away_feed import AwayUpdate, symbol_of
from gateway.market.book.book import Book
from gateway.market.prices import format_price, optional_price
from gateway.market.protections import wide_market
from gateway.market.times import format_time
from gateway.service.wiring import Service
from gateway.settings.classes import Quotes
from gateway.settings.document import Section
from gateway.views import Json, market_data
from gateway.views.market_data import Snapshot
from gateway.web.pacing import Pacer, answer, encoded

Action = Literal["halt", "resume", "open"]
Flag = Literal["wide", "no_bid", "no_offer", "drilling", "halted"]


class Listing(Section):
    quotes: Quotes | None = None
    """House quotes, each such as "10@2.00 x 10@2.10"."""


def _flags(book: Book) -> list[str]:
    nbbo, option_class = book.nbbo(), book.option_class
    width = wide_market.rules_in(option_class.period.session, option_class.rules).width.at(nbbo.bid or 0)
    holds = {
        "wide": wide_market.is_wide(nbbo, width),
        "no_bid": nbbo.bid is None,
        "no_offer": nbbo.ask is None,
        "drilling": bool(book.state.drills),
        "halted": book.state.status == "halted",
    }
    return [flag for flag, true in holds.items() if true]


def _row(book: Book) -> Json:
    state, ours = book.state, book.bbo()
    return {
        "series": book.symbol,
        "class": state.class_name,
        "status": state.status,
        "bbo": market_data.top(ours),
        "nbbo": market_data.top(ours.merged(state.away)),
        "last_sale": optional_price(state.last_sale),
        "flags": _flags(book),
    }


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/series", tags=["series"])
    market, pacer = service.market, Pacer()

    @router.get("", response_model=Json)
    async def find_series(
        q: str = "",
        flag: Flag | None = None,
        offset: Annotated[int, Query(ge=0)] = 0,
        limit: Annotated[int, Query(ge=1, le=1_000)] = 100,
    ) -> Response:
        """A page of the series whose symbol contains `q`, in the order of their symbols."""
        wanted, books = q.upper().replace(" ", ""), market.books.copy()
        symbols = sorted(symbol for symbol in books if wanted in symbol)
        if flag is not None:
            symbols = await pacer.select(symbols, lambda each: each if flag in _flags(books[each]) else None)
        rows = await pacer.select(symbols[offset : offset + limit], lambda each: encoded(_row(books[each])))
        return answer(total=len(symbols), series=rows)

    @router.get("/{series}")
    async def show_series(series: str) -> Json:
        """The trading state, the best prices, ten levels of depth, and any running drill-through."""
        book = market.listings.book(symbol_of(series))
        snapshot = Snapshot.of(book, market.store.now)
        drills = [
            {
                "side": side.word,
                "price": format_price(drill.price),
                "buffer": format_price(drill.buffer),
                "iteration": drill.iteration,
                "next_step_at": format_time(drill.due),
                "orders": len(book.drilling[side]),
            }
            for side, drill in book.state.drills.items()
        ]
        away = market_data.top(book.state.away)
        return {
            **_row(book),
            **snapshot.state(),
            "away": away,
            "depth": snapshot.depth(),
            "drill_through": drills,
        }

    @router.put("/{series}")
    async def list_series(series: str, body: Listing | None = None) -> Json:
        """List a series in the class that has its root, or change its house quotes."""
        service.operator.list_series(symbol_of(series), body.quotes if body else None)
        await service.sequencer.settled()
        return await show_series(series)

    @router.put("/{series}/away")
    async def set_away(series: str, body: AwayUpdate) -> Json:
        """Change the away market's quote or last sale."""
        service.sequencer.submit(body.command(series))
        await service.sequencer.settled()
        return await show_series(series)

    @router.post("/{series}/{action}")
    async def change_series_state(series: str, action: Action) -> Json:
        """Halt a series, resume it with an opening auction, or force it open."""
        service.operator.change_state(action, market.listings.book(symbol_of(series)).symbol)
        await service.sequencer.settled()
        return await show_series(series)

    return router
