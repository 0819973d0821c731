"""From a chain file's bytes to rows of cells: the encoding, the separator and the columns."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from msgspec import Struct

from gateway.chain.cells import read_series

_SEPARATORS = ",;\t|"
_TITLE_ROWS = 50
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # ahead of UTF-16's mark, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {b"PK\x03\x04": "a workbook or zip", b"\xd0\xcf\x11\xe0": "a workbook", b"\x1f\x8b": "gzip"}
_HEADINGS = {
    "symbol": "symbol series osi osisymbol occsymbol option optionsymbol contract contractsymbol",
    "calls": "calls call",
    "puts": "puts put",
    "bid": "bid bidprice",
    "ask": "ask askprice offer offerprice",
    "bid_size": "bidsize bidsz bidqty",
    "ask_size": "asksize asksz askqty offersize",
    "last_sale": "lastsale last lastprice",
    "expiry": "expirationdate expiration expiry expirydate",
    "strike": "strike strikeprice",
}
_FIELDS = {heading: field for field, headings in _HEADINGS.items() for heading in headings.split()}
_NO_HEADER = (
    "no header row was found: expected Cboe's quote table (Expiration Date,Calls,Last Sale,Net,Bid,Ask,...)"
    " or the columns symbol,bid,ask"
)

Row = tuple[int, list[str]]


class Leg(Struct, frozen=True):
    """The columns of one series. A row of Cboe's table has two: the call and the put."""

    is_call: bool | None
    symbol: int
    bid: int
    ask: int
    bid_size: int | None = None
    ask_size: int | None = None
    last_sale: int | None = None


class Layout(Struct, frozen=True):
    legs: tuple[Leg, ...]
    fewest_cells: int
    most_cells: int
    expiry: int | None = None
    strike: int | None = None


class Table(Struct, frozen=True):
    layout: Layout
    separator: str
    rows: list[Row]
    """Each with its line in the file. Titles, headers, comments and empty rows are left out."""


def read_table(data: bytes) -> Table:
    lines = list(io.StringIO(_decode(data), newline=None))
    written = [index for index, line in enumerate(lines) if line.strip(f'{_SEPARATORS}" \n')]
    if not written:
        raise ValueError("the file is empty")
    for index in written[:_TITLE_ROWS]:
        for separator in _SEPARATORS:
            cells = _split(lines[index], separator)
            try:
                layout = _layout(cells)
            except ValueError as error:
                raise ValueError(f"line {index + 1}: {error}") from None
            if layout is not None:
                rows = [row for row in _rows(lines, index, separator) if row[1] != cells]
                return Table(layout, separator, rows)
    for separator in _SEPARATORS:
        if any(_is_bare_quote(_split(lines[index], separator)) for index in written[:_TITLE_ROWS]):
            return Table(Layout((Leg(None, 0, 1, 2),), 3, 3), separator, list(_rows(lines, 0, separator)))
    raise ValueError(_NO_HEADER)


def _decode(data: bytes) -> str:
    """All that is read is ASCII, so a code page that is taken for another changes nothing."""
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise ValueError(f"this is {kind} file, not text: save the chain as CSV")
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0, 0, 200) > len(data[:200]) // 4:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    return text.replace("\ufeff", "").rstrip("\x1a\x00")


def _split(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return []


def _rows(lines: list[str], start: int, separator: str) -> Iterator[Row]:
    reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
    line = start + 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any(cells) and not cells[0].startswith("#"):
                if any(separator in cell and "\n" in cell for cell in raw):
                    raise csv.Error("a quotation mark is not closed")
                yield line, cells
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: the row is not valid CSV: {error}") from None


def _is_bare_quote(cells: list[str]) -> bool:
    if len(cells) < 3 or any(cells[3:]):
        return False
    try:
        read_series(cells[0])
    except ValueError:
        return False
    return True


def _layout(cells: list[str]) -> Layout | None:
    """The layout that a header row gives, or None if the row is not a header."""
    fields = [_FIELDS.get(re.sub(r"[^a-z]", "", cell.lower())) for cell in cells]
    width = max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
    everything = range(width)
    if "calls" in fields and "puts" in fields and ("bid" in fields or "ask" in fields):
        calls, puts = fields.index("calls"), fields.index("puts")
        legs: tuple[Leg, ...] = (
            _leg(fields, True, calls, range(calls, puts if calls < puts else width)),
            _leg(fields, False, puts, range(puts, calls if puts < calls else width)),
        )
        fewest = width  # Cboe fills every cell, so a short row is a download that was cut off
    elif "symbol" in fields and ("bid" in fields or "ask" in fields):
        legs = (_leg(fields, None, _column(fields, "symbol", everything) or 0, everything),)
        fewest = max(legs[0].symbol, legs[0].bid, legs[0].ask) + 1
    else:
        return None
    expiry, strike = (fields.index(name) if name in fields else None for name in ("expiry", "strike"))
    return Layout(legs, fewest, width, expiry, strike)


def _leg(fields: list[str | None], is_call: bool | None, symbol: int, span: range) -> Leg:
    bid, ask = _column(fields, "bid", span), _column(fields, "ask", span)
    if bid is None or ask is None:
        side = "calls" if is_call else "puts"
        whose = "" if is_call is None else f" for the {side}, after the column {side.title()}"
        raise ValueError(f"the header has no {'bid' if bid is None else 'ask'} column{whose}")
    optional = (_column(fields, name, span) for name in ("bid_size", "ask_size", "last_sale"))
    return Leg(is_call, symbol, bid, ask, *optional)


def _column(fields: list[str | None], name: str, span: range) -> int | None:
    found = [index for index in span if fields[index] == name]
    if len(found) > 1:
        raise ValueError(
            f"columns {found[0] + 1} and {found[1] + 1} could both be the {name.replace('_', ' ')}:"
            " rename or remove one"
        )
    return found[0] if found else None
