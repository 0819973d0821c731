import csv
import io
from pathlib import Path

import pytest

from gateway.chain.reader import ChainError, read_chain
from gateway.market.nbbo import Top

SAMPLE = (Path(__file__).parents[2] / "config" / "sample_quotedata.csv").read_text()
CALL, PUT = "XYZ610617C00100000", "XYZ610617P00100000"


def read(text):
    data = text if isinstance(text, bytes) else text.encode()
    return {row.series.symbol: (row.top, row.last_sale) for row in read_chain(data)}


def error_in(text):
    with pytest.raises(ChainError) as caught:
        read(text)
    return str(caught.value)


def saved(separator=",", cell=str, quoting=csv.QUOTE_MINIMAL):
    out = io.StringIO()
    rows = csv.reader(io.StringIO(SAMPLE))
    csv.writer(out, delimiter=separator, quoting=quoting).writerows(map(cell, row) for row in rows)
    return out.getvalue()


def test_cboes_table_gives_a_call_and_a_put_for_each_row():
    chain = read(SAMPLE)

    assert len(chain) == 16
    assert chain[CALL] == (Top(390, 10, 405, 10), 395)
    assert chain[PUT] == (Top(360, 10, 375, 10), 370)
    assert [row.line for row in read_chain(SAMPLE.encode())[:3]] == [5, 5, 6]


def test_zero_means_no_bid_no_offer_or_no_sale():
    chain = read(SAMPLE)

    assert chain["XYZ610617P00050000"] == (Top(None, 0, 5, 10), None)
    assert chain["XYZ610617P00150000"] == (Top(4860, 10, None, 0), None)


def test_size_columns_are_read_where_there_are_any():
    side = "Last Sale,Net,Bid,Bid Size,Ask,Ask Size"
    text = (
        f"Expiration Date,Calls,{side},Strike,Puts,{side}\n"
        f'06/17/2061,{CALL},1.125,0,1.1,"1,200",1.2,,100.000,{PUT},0,0,2,0,2.1,7.0\n'
    )

    assert read(text) == {CALL: (Top(110, 1200, 120, 10), 113), PUT: (Top(None, 0, 210, 7), None)}


@pytest.mark.parametrize(
    "text",
    [
        f"symbol,bid,ask\n{CALL},1234.5,1240\n",
        f"{CALL},1234.50,1240.00",
        f"Offer,Note,OSI Symbol,BID\n1240,x,XYZ   {CALL[3:]},1234.5\n",
        f'symbol,bid,ask\n{CALL},"$1,234.50","1,240"\n',
        f"symbol;bid;ask\n{CALL};1.234,50;1.240\n",
        f"symbol\tbid\task\n{CALL}\t1 234,5\t1240\n",
        f"symbol,bid,ask\n{CALL},1234.4999999999998,1.24E+03\n",
        f"# made up\nsymbol,bid,ask\n{CALL},1234.5,1240\nsymbol,bid,ask\n{CALL},1234.50,1240\n",
    ],
)
def test_a_plain_csv(text):
    assert read(text) == {CALL: (Top(123450, 10, 124000, 10), None)}


@pytest.mark.parametrize(
    "data",
    [
        *(SAMPLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        SAMPLE.replace("made-up", "fictif é").encode("cp1252"),
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace("\n", "\r\n,,,,\r\n\r\n"),
        SAMPLE.replace("\n", ",,\n"),
        SAMPLE.lower(),
        SAMPLE.upper(),
        "sep=;\n" + saved(";", lambda cell: cell.replace(".", ",")),
        saved(",", lambda cell: cell.replace(".", ",")),
        saved("\t"),
        saved(cell=lambda cell: f" {cell} ", quoting=csv.QUOTE_ALL),
        *(
            SAMPLE.replace("Fri Jun 17 2061", day)
            for day in ("6/17/61", "17.06.2061", "2061-06-17 00:00", "17-Jun-61", "17 juin 2061", "58974")
        ),
    ],
    ids=lambda _: "",
)
def test_the_same_file_saved_by_a_spreadsheet_gives_the_same_chain(data):
    assert read(data) == read(SAMPLE)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("XYZ,1,2", "'XYZ' is not an OSI symbol such as XYZ270618C00100000"),
        ("XYZ610631P00100000,1,2", "'XYZ610631P00100000' has an impossible expiry, 610631"),
        (",1,2", "the symbol is missing"),
        (f"{PUT},inf,2", f"{PUT}: the bid 'inf' is not a number"),
        (f"{PUT},-1,2", f"{PUT}: the bid '-1' is negative"),
        (f"{PUT},1,1e9", f"{PUT}: the ask 1e9 is above the highest price, 999999.99"),
        (f"{PUT},1.234,2", f"{PUT}: the bid 1.234 is not a whole number of cents"),
        (f"{PUT},2.1,2", f"{PUT}: the bid 2.10 is above the ask 2.00"),
        (f"{PUT},1", "the row ends after 2 of 3 cells, at '1'"),
        (f"{PUT},1,50,1,60", "the row has more than 3 cells: quote any number that has a comma in it"),
        (f"{CALL},1.5,3", f"{CALL} is also on line 2, with another quote"),
        (f'{PUT},"1,2\n{PUT},1,2', "the row is not valid CSV: a quotation mark is not closed"),
    ],
)
def test_a_bad_row_is_named_by_its_line(row, message):
    assert error_in(f"symbol,bid,ask\n{CALL},1.5,2\n\n{row}\n") == f"line 4: {message}"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",100.00,XYZ6106", ",101.00,XYZ6106", "the symbol's strike is 100, but the row says '101.00'"),
        (f"17 2061,{CALL}", f"18 2061,{CALL}", "expires on 2061-06-17, but the row says 'Fri Jun 18 2061'"),
        (CALL, PUT, "a put is under Calls"),
        ("3.75,12,0.25,-0.5,0.02,140", "3.7", "the row ends after 17 of 22 cells, at '3.7'"),
    ],
)
def test_a_row_of_cboes_table_must_agree_with_its_symbols(old, new, message):
    error = error_in(SAMPLE.replace(old, new))

    assert error.startswith("line 7: ")
    assert error.endswith(message)


def test_a_number_that_nothing_in_the_file_settles_is_an_error():
    assert error_in(f"symbol;bid;ask\n{CALL};1,250;1300\n").startswith(
        f"line 2: {CALL}: the bid 1,250 could be 1.25 or 1250"
    )


def test_ten_bad_rows_are_named_and_the_rest_counted():
    lines = error_in("symbol,bid,ask\n" + "x,1,2\n" * 25).splitlines()

    assert [line.split(":")[0] for line in lines] == [*(f"line {n}" for n in range(2, 12)), "and 15 more"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the file is empty"),
        (b"symbol,bid,ask\n", "the file has a header, but no rows"),
        (b"symbol,bid\n", "line 1: the header has no ask column"),
        (b"symbol,bid,ask,offer\n", "line 1: columns 3 and 4 could both be the ask"),
        (b"PK\x03\x04...", "this is a workbook or zip file"),
        (bytes(range(256)), "no header row was found"),
    ],
)
def test_a_file_that_is_no_chain(data, message):
    assert error_in(data).startswith(message)


def test_progress_is_told_as_rows_are_read():
    told = []
    text = "".join(f"XYZ610617C{strike:08d},1,2\n" for strike in range(1, 2_501))

    read_chain(text.encode(), lambda *progress: told.append(progress))

    assert told == [(1_000, 2_500), (2_000, 2_500), (2_500, 2_500)]
