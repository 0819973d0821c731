import pytest

from gateway.market.nbbo import Top
from tests.chain.test_reader import error_in, read

CALL, PUT = "XYZ270618C00100000", "XYZ270618P00100000"
CALL_TOP, PUT_TOP = Top(390, 10, 405, 10), Top(360, 10, 375, 10)
OLD_TABLE = """XYZ (MADE UP INC),100.25,+0.75,
Jan 04 2027 @ 10:00 ET,Bid,100.24,Ask,100.26,Size,1x2,Vol,33,
Calls,Last Sale,Net,Bid,Ask,Vol,Open Int,Puts,Last Sale,Net,Bid,Ask,Vol,Open Int,
"""


def old_row(suffix="", bid="3.90", root="XYZ", strike="100"):
    call = f"27 Jun 100.00 ({root}2718F{strike}{suffix}),3.95,0.0,{bid},4.05,1,9"
    return f"{call},27 Jun 100.00 ({root}2718R{strike}{suffix}),3.70,0.0,3.60,3.75,2,8,\n"


def test_cboes_delayed_quotes():
    text = (
        '{"timestamp":"2027-01-04 15:00:00","data":{"options":[{"option":"XYZ270618C00100000","bid":3.9,'
        '"bid_size":5.0,"ask":4.05,"ask_size":7.0,"last_trade_price":3.95000004768372},'
        '{"option":"XYZ270618P00100000","bid":NaN,"ask":1250.0,"iv":0.2,"last_trade_price":null}]}}'
    )
    assert read(text) == {CALL: (Top(390, 5, 405, 7), 395), PUT: (Top(None, 0, 125_000, 10), None)}
    assert error_in(text.replace("1250.0", "-1")) == f"option 2: {PUT}: the ask '-1.0' is negative"


def test_cboes_older_table():
    assert read(OLD_TABLE + old_row()) == {CALL: (CALL_TOP, 395), PUT: (PUT_TOP, 370)}
    assert list(read(OLD_TABLE + old_row(root="XYZ7", strike="2.5")))[1] == "XYZ7270618P00002500"


@pytest.mark.parametrize("suffixes", [("-A", "", "-E"), ("-8", "-E", "-A")])
def test_of_the_older_tables_rows_for_each_exchange_one_counts(suffixes):
    rows = map(old_row, suffixes, ("3.80", "3.90", "3.70"))
    assert read(OLD_TABLE + "".join(rows))[CALL] == (CALL_TOP, 395)


@pytest.mark.parametrize(
    "text",
    [
        "root,expiry,strike,put/call,bid,ask\nXYZ,2027-06-18,100,C,3.9,4.05\nXYZ,20270618,100.0,P,3.6,3.75",
        "Symbol;Type;Expiration;Strike;Bid;Ask\nxyz;Call;18.06.27;100,00;3,9;4,05\nXYZ;put;46556;100;3,6;3,75",
        "underlying_symbol,root,expiration,strike,option_type,bid,ask\n"
        "^ABC,XYZ,6/18/2027,$100,c,3.9,4.05\n^ABC,XYZ,Fri Jun 18 2027,100,p,3.6,3.75",
        f"symbol,option_symbol,bid,ask\nXYZ,{CALL},3.9,4.05\nXYZ,{PUT},3.6,3.75",
        "Expiration Date,Calls,Calls Bid,Calls Ask,Strike,Puts,Puts Bid,Puts Ask\n"
        f"Fri Jun 18 2027,{CALL},3.9,4.05,100.00,{PUT},3.6,3.75",
        "ticker,exp,C_BID,C_ASK,strike,P_BID,P_ASK\nXYZ,18-Jun-27,3.9,4.05,100,3.6,3.75",
    ],
)
def test_columns_that_name_a_series(text):
    assert read(text) == {CALL: (CALL_TOP, None), PUT: (PUT_TOP, None)}


def test_series_without_quotes_and_nan_for_a_price():
    assert read("root,expiry,strike,right\nXYZ,270618,100,C") == {CALL: (Top(), None)}
    assert read(f"symbol,bid,ask\n{CALL},NaN,4.05") == {CALL: (Top(None, 0, 405, 10), None)}


@pytest.mark.parametrize(("other", "day"), [("18/06/2027", "270706"), ("06/18/2027", "270607")])
def test_another_row_shows_whether_the_day_comes_first(other, day):
    chain = read(f"root,expiry,strike,type\nXYZ,06/07/2027,100,C\nXYZ,{other},100,C")
    assert list(chain) == [f"XYZ{day}C00100000", CALL]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("XYZ,06/07/2027,100,C", "the expiry 06/07/2027 could be 2027-06-07 or 2027-07-06"),
        ("XYZ,27-06-18,100,C", "the expiry 27-06-18 could be 2018-06-27 or 2027-06-18"),
        ("XYZ,Jun 2027,100,C", "the expiry 'Jun 2027' is not a whole date"),
        ("XYZ,202706,100,C", "the expiry '202706' is not a whole date"),
        ("XYZ,2027-06-18,100000,C", "the strike '100000' is not from 0.001 to 99,999.999"),
        ("XYZ,2027-06-18,100,1", "'1' is neither a put nor a call"),
        ("BRK.B,2027-06-18,100,C", "the root 'BRK.B' is not 1 to 6 letters and digits"),
        (f"{CALL},2027-06-18,100,P", f"{CALL}: a call is marked 'P'"),
    ],
)
def test_a_row_that_names_no_one_series(row, message):
    assert error_in(f"root,expiry,strike,type\n{row}").startswith(f"line 2: {message}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Title\nroot,expiry,type,bid,ask\n",
            "line 2: the header has no symbol column, and no strike column",
        ),
        (
            "symbol,expiry,strike,bid,ask\nXYZ,270618,1,1,2",
            "line 2: XYZ is a root, and the header has no put/call",
        ),
        ("symbol,price\n", "line 1: the header has no bid or ask column"),
        ("Calls,Calls Bid,Calls Ask,Puts,Puts Bid\n", "line 1: the header has no ask column for the puts"),
        ("name,low,high\n", "no header row was found, and line 1 begins 'name,low,high'"),
        ('{"optionChain": {}}', "this is JSON, but not Cboe's delayed quotes"),
        ('{"data": {"options": [{"bid": 1}]}}', "option 1: Object missing required field `option`"),
        ("\n<!DOCTYPE html>", "this is a web page or XML"),
        ("%PDF-1.7", "this is a PDF file"),
    ],
)
def test_the_error_names_the_missing_column_or_the_format(text, message):
    assert error_in(text).startswith(message)
