"""Reads an option chain: Cboe's quote table download, or a plain CSV of symbol, bid and ask.

The OSI symbol names the series. Where a row also gives an expiry or a strike, they must agree.
"""

from collections.abc import Callable, Iterator

from msgspec import Struct

from gateway.chain import cells
from gateway.chain.table import Layout, Leg, read_table
from gateway.market.nbbo import Top
from gateway.market.prices import Price, format_price
from gateway.market.series import Series

DEFAULT_SIZE = 10
_FAULTS_SHOWN = 10
_PROGRESS_ROWS = 1_000


class ChainError(ValueError):
    """A chain that cannot be loaded. The message names each bad row by its line."""

    @classmethod
    def naming(cls, faults: list[tuple[int, str]]) -> "ChainError":
        lines = [f"line {line}: {fault}" for line, fault in faults[:_FAULTS_SHOWN]]
        if len(faults) > _FAULTS_SHOWN:
            lines.append(f"and {len(faults) - _FAULTS_SHOWN:,} more")
        return cls("\n".join(lines))


class ChainRow(Struct, frozen=True, gc=False):
    series: Series
    top: Top
    last_sale: Price | None
    line: int


def read_chain(data: bytes, progress: Callable[[int, int], None] | None = None) -> list[ChainRow]:
    """Each series once, in the file's order. `progress` is told the rows read, and how many there are."""
    try:
        table = read_table(data)
    except ValueError as error:
        raise ChainError(str(error)) from None
    layout, total = table.layout, len(table.rows)
    if not total:
        raise ChainError("the file has a header, but no rows under it")
    columns = [column for leg in layout.legs for column in (leg.bid, leg.ask, leg.last_sale)]
    mark = cells.decimal_mark((_cell(row, c) for _, row in table.rows for c in columns), table.separator)

    found: dict[Series, ChainRow] = {}
    faults = []
    for done, (line, row) in enumerate(table.rows, start=1):
        try:
            for new in _read_row(row, line, layout, mark):
                old = found.setdefault(new.series, new)
                if (old.top, old.last_sale) != (new.top, new.last_sale):
                    raise ValueError(f"{new.series.symbol} is also on line {old.line}, with another quote")
        except ValueError as error:
            faults.append((line, str(error)))
        if progress is not None and (done % _PROGRESS_ROWS == 0 or done == total):
            progress(done, total)
    if faults:
        raise ChainError.naming(faults)
    return list(found.values())


def _cell(row: list[str], column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""


def _read_row(row: list[str], line: int, layout: Layout, mark: str | None) -> Iterator[ChainRow]:
    if len(row) < layout.fewest_cells:
        raise ValueError(f"the row ends after {len(row)} of {layout.most_cells} cells, at {row[-1][:20]!r}")
    if any(row[layout.most_cells :]):
        raise ValueError(
            f"the row has more than {layout.most_cells} cells: quote any number that has a comma in it"
        )
    legs = [leg for leg in layout.legs if row[leg.symbol] or row[leg.bid] or row[leg.ask]]
    if not legs or not all(row[leg.symbol] for leg in legs):
        raise ValueError("the symbol is missing")
    for leg in legs:
        series = cells.read_series(row[leg.symbol])
        try:
            _check_terms(series, leg, _cell(row, layout.expiry), _cell(row, layout.strike))
            top = _top(row, leg, mark)
            last_sale = _price("last sale", _cell(row, leg.last_sale), mark, exact=False)
        except ValueError as error:
            raise ValueError(f"{series.symbol}: {error}") from None
        yield ChainRow(series, top, last_sale, line)


def _check_terms(series: Series, leg: Leg, expiry: str, strike: str) -> None:
    if leg.is_call not in (None, series.is_call):
        raise ValueError("a call is under Puts" if series.is_call else "a put is under Calls")
    if not cells.could_be_date(expiry, series.expiry):
        raise ValueError(f"the symbol expires on {series.expiry}, but the row says {expiry[:40]!r}")
    if not cells.could_be_strike(strike, series.strike):
        raise ValueError(f"the symbol's strike is {series.strike_text}, but the row says {strike[:40]!r}")


def _top(row: list[str], leg: Leg, mark: str | None) -> Top:
    bid, bid_size = _side("bid", row[leg.bid], _cell(row, leg.bid_size), mark)
    ask, ask_size = _side("ask", row[leg.ask], _cell(row, leg.ask_size), mark)
    if bid is not None and ask is not None and bid > ask:
        raise ValueError(f"the bid {format_price(bid)} is above the ask {format_price(ask)}")
    return Top(bid, bid_size, ask, ask_size)


def _side(name: str, price_text: str, size_text: str, mark: str | None) -> tuple[Price | None, int]:
    price = _price(name, price_text, mark, exact=True)
    try:
        size = cells.read_size(size_text, mark)
    except ValueError as error:
        raise ValueError(f"the {name} size {error}") from None
    return (None, 0) if price is None or size == 0 else (price, size or DEFAULT_SIZE)


def _price(name: str, text: str, mark: str | None, *, exact: bool) -> Price | None:
    try:
        return cells.read_price(text, mark, exact)
    except ValueError as error:
        raise ValueError(f"the {name} {error}") from None
