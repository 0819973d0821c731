"""From a chain file's bytes to rows of cells: the format, the encoding, the separator and the header."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from msgspec import Struct

from gateway.chain import delayed_quotes
from gateway.chain.cells import read_symbol
from gateway.chain.columns import Layout, Leg, known_headings, layout_of

_SEPARATORS = ",;\t|"
_TITLE_ROWS = 50
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # ahead of UTF-16's mark, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "a gzip",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet",
}
_EXPECTED = (
    "expected Cboe's quote table (Expiration Date,Calls,Last Sale,Net,Bid,Ask,...), or the columns"
    " symbol,bid,ask, or root,expiry,strike,put/call"
)

Row = tuple[int, list[str]]


class Table(Struct, frozen=True):
    layout: Layout
    separator: str
    rows: Iterator[Row]
    """Each with its line in the file. Titles, headers, comments and empty rows are left out."""
    unit: str = "line"


def read_table(data: bytes) -> Table:
    """The rows are read as they are asked for, so they too may raise ValueError."""
    text = _decode(data)
    opening = "".join(text[:400].split())
    if opening.startswith(("{", "[{", "[]")) or '"options":[' in opening:
        return Table(delayed_quotes.LAYOUT, ",", delayed_quotes.rows(text), unit="option")
    if opening.startswith("<"):
        raise ValueError("this is a web page or XML, not a chain: download the quote table as CSV")
    lines = enumerate(io.StringIO(text, newline=None), start=1)
    top = list(islice(((n, line) for n, line in lines if line.strip(f'{_SEPARATORS}" \n')), _TITLE_ROWS))
    if not top:
        raise ValueError("the file is empty")
    splits = [
        (number, separator, _split(line, separator)) for number, line in top for separator in _SEPARATORS
    ]
    faults = []
    for number, separator, cells in splits:
        try:
            layout = layout_of(cells)
        except ValueError as error:
            faults.append((known_headings(cells), f"line {number}: {error}"))
        else:
            rows = _rows(chain((each for each in top if each[0] > number), lines), separator)
            return Table(layout, separator, (row for row in rows if row[1] != cells))
    headings, fault = max(faults, key=lambda each: each[0])
    if headings > 1:
        raise ValueError(fault)
    for _, separator, cells in splits:
        if _is_bare_quote(cells):
            return Table(Layout((Leg(None, 0, 1, 2),), 3, 3), separator, _rows(chain(top, lines), separator))
    number, first = top[0]
    if headings:
        raise ValueError(f"{fault}: {_EXPECTED}")
    raise ValueError(f"no header row was found, and line {number} begins {first.strip()[:60]!r}: {_EXPECTED}")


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


def _rows(lines: Iterable[tuple[int, str]], separator: str) -> Iterator[Row]:
    numbers: list[int] = []

    def texts() -> Iterator[str]:
        for number, line in lines:
            numbers.append(number)
            yield line

    try:
        for raw in csv.reader(texts(), delimiter=separator, skipinitialspace=True):
            cells = [cell.strip() for cell in raw]
            if any(cells) and not cells[0].startswith("#"):
                if any(separator in cell and "\n" in cell for cell in raw):
                    raise csv.Error("a quotation mark is not closed")
                yield numbers[0], cells
            numbers.clear()
    except csv.Error as error:
        raise ValueError(f"line {numbers[0]}: the row is not valid CSV: {error}") from None


def _is_bare_quote(cells: list[str]) -> bool:
    if len(cells) < 3 or any(cells[3:]):
        return False
    try:
        read_symbol(cells[0])
    except ValueError:
        return False
    return True
