"""Reads an option chain: Cboe's quote table or delayed quotes, or a CSV with a series on each row.

A symbol names the series, and the row's expiry, strike and type must agree with it. Without one, they do.
"""

from collections.abc import Callable, Generator, Iterator

from msgspec import Struct

from gateway.chain import cells, dates
from gateway.chain.columns import Layout, Leg
from gateway.chain.table import read_table
from gateway.market.nbbo import Top
from gateway.market.prices import Price, format_price
from gateway.market.series import ROOT, Series

DEFAULT_SIZE = 10
_FAULTS_SHOWN = 10
_PROGRESS_ROWS = 1_000
_PREFERRED_EXCHANGES = {"": 0, "E": 1}
"""Cboe's older table can have a row for each exchange. The one for all of them counts, or else Cboe's own."""

Progress = Callable[[int, int], None]


class ChainError(ValueError):
    """A chain that cannot be loaded. The message names each bad row by its line."""

    @classmethod
    def naming(cls, faults: list[str]) -> "ChainError":
        lines = faults[:_FAULTS_SHOWN]
        if len(faults) > _FAULTS_SHOWN:
            lines.append(f"and {len(faults) - _FAULTS_SHOWN:,} more")
        return cls("\n".join(lines))


class ChainRow(Struct, frozen=True, gc=False):
    series: Series
    top: Top
    last_sale: Price | None
    line: int
    unit: str = "line"
    exchange: str = ""

    @property
    def place(self) -> str:
        return f"{self.unit} {self.line}"


class _Style(Struct, frozen=True):
    """What the whole file shows of its spelling. None where it shows both ways, or neither."""

    decimal_mark: str | None
    day_first: bool | None


def read_chain(data: bytes, progress: Progress | None = None) -> list[ChainRow]:
    """Each series once, in the file's order. `progress` is told the rows read, and how many there are."""
    found: dict[Series, ChainRow] = {}
    for _ in read_in_steps(data, found, progress):
        pass
    return list(found.values())


def read_in_steps(
    data: bytes, found: dict[Series, ChainRow], progress: Progress | None
) -> Generator[None, None, None]:
    """Adds to `found`, and yields after each row."""
    rows = []
    marks: set[str | None] = set()
    orders: set[bool | None] = set()
    try:
        table = read_table(data)
        layout = table.layout
        numbers = [column for leg in layout.legs for column in (leg.bid, leg.ask, leg.last_sale)]
        numbers += [] if layout.root is None else [layout.strike]
        for line, row in table.rows:
            rows.append((line, row))
            marks.update(cells.mark_shown(_cell(row, column)) for column in numbers)
            orders.add(dates.day_first_shown(_cell(row, layout.expiry)))
            yield
    except ValueError as error:
        raise ChainError(str(error)) from None
    if not rows:
        raise ChainError("the file has a header, but no rows under it")
    marks, orders = marks - {None} or ({"."} if table.separator == "," else set()), orders - {None}
    style = _Style(marks.pop() if len(marks) == 1 else None, orders.pop() if len(orders) == 1 else None)

    faults = []
    for done, (line, row) in enumerate(rows, start=1):
        try:
            for series, exchange, top, last_sale in _read_row(row, layout, style):
                _add(found, ChainRow(series, top, last_sale, line, table.unit, exchange))
        except ValueError as error:
            faults.append(f"{table.unit} {line}: {error}")
        if progress is not None and (done % _PROGRESS_ROWS == 0 or done == len(rows)):
            progress(done, len(rows))
        yield
    if faults:
        raise ChainError.naming(faults)


def _add(found: dict[Series, ChainRow], new: ChainRow) -> None:
    old = found.setdefault(new.series, new)
    if old.exchange != new.exchange:
        found[new.series] = min(old, new, key=lambda row: _PREFERRED_EXCHANGES.get(row.exchange, 2))
    elif (old.top, old.last_sale) != (new.top, new.last_sale):
        raise ValueError(f"{new.series.symbol} is also on {old.place}, with another quote")


def _cell(row: list[str], column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""


def _read_row(
    row: list[str], layout: Layout, style: _Style
) -> Iterator[tuple[Series, str, Top, Price | None]]:
    if len(row) < layout.fewest_cells:
        raise ValueError(f"the row ends after {len(row)} of {layout.most_cells} cells, at {row[-1][:20]!r}")
    if any(row[layout.most_cells :]):
        raise ValueError(
            f"the row has more than {layout.most_cells} cells: quote any number that has a comma in it"
        )
    legs = [
        leg
        for leg in layout.legs
        if leg.symbol is None or any(_cell(row, each) for each in (leg.symbol, leg.bid, leg.ask))
    ]
    for leg in legs or layout.legs:
        series, exchange = _series(row, layout, leg, style)
        try:
            top = _top(row, leg, style.decimal_mark)
            last_sale = _price("last sale", _cell(row, leg.last_sale), style.decimal_mark, exact=False)
        except ValueError as error:
            raise ValueError(f"{series.symbol}: {error}") from None
        yield series, exchange, top, last_sale


def _series(row: list[str], layout: Layout, leg: Leg, style: _Style) -> tuple[Series, str]:
    symbol, root, expiry, strike, right = (
        _cell(row, column) for column in (leg.symbol, layout.root, layout.expiry, layout.strike, layout.right)
    )
    if not symbol and layout.root is None:
        raise ValueError("the symbol is missing")
    is_call = cells.is_call(right) if leg.is_call is None else leg.is_call
    try:
        series, exchange = cells.read_symbol(symbol or root)
    except ValueError:
        if 0 < len(layout.lacking) < 3 and ROOT.fullmatch(symbol):
            raise ValueError(
                f"{symbol} is a root, and the header has no {' or '.join(layout.lacking)} column"
            ) from None
        if layout.root is None:
            raise
        if is_call is None:
            raise ValueError(f"{right[:40]!r} is neither a put nor a call: write P or C") from None
        day = dates.read_date(expiry, style.day_first)
        return Series(cells.read_root(root), day, is_call, cells.read_strike(strike, style.decimal_mark)), ""
    if is_call not in (None, series.is_call):
        where = f"marked {right!r}" if leg.is_call is None else f"under {'Calls' if is_call else 'Puts'}"
        fault = f"a {'call' if series.is_call else 'put'} is {where}"
    elif not dates.could_be_date(expiry, series.expiry):
        fault = f"the symbol expires on {series.expiry}, but the row says {expiry[:40]!r}"
    elif not cells.could_be_strike(strike, series.strike):
        fault = f"the symbol's strike is {series.strike_text}, but the row says {strike[:40]!r}"
    else:
        return series, exchange
    raise ValueError(f"{series.symbol}: {fault}")


def _top(row: list[str], leg: Leg, mark: str | None) -> Top:
    bid, bid_size = _side("bid", _cell(row, leg.bid), _cell(row, leg.bid_size), mark)
    ask, ask_size = _side("ask", _cell(row, leg.ask), _cell(row, leg.ask_size), mark)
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
