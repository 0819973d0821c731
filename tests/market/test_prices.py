"""Prices and OSI symbols as text."""

from datetime import date
from decimal import Decimal

import pytest

from gateway.market.prices import average_price, parse_price, price_of
from gateway.market.series import Series, parse_series


@pytest.mark.parametrize(
    ("text", "cents"),
    [("2.3", 230), ("2.300", 230), (".07", 7), ("2.", 200), ("002", 200), ("999999.99", 99_999_999)],
)
def test_a_plain_decimal_is_read_exactly(text, cents):
    assert parse_price(text) == price_of(Decimal(text)) == cents


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (text, "not a plain decimal")
            for text in ("", ".", "NaN", "1e9", "1,50", " 1", "+1", "9" * 40, "٣")
        ),
        ("-1", "negative"),
        ("2.305", "not a whole number of cents"),
        ("1000000", "above the highest price"),
    ],
)
def test_a_bad_price_names_its_fault(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_price(text)


@pytest.mark.parametrize(
    ("notional", "quantity", "text"),
    [(0, 0, "0.00"), (1_500, 2, "7.50"), (201, 2, "1.005"), (400, 3, "1.33333333"), (500, 3, "1.66666667")],
)
def test_average_price(notional, quantity, text):
    assert average_price(notional, quantity) == text


@pytest.mark.parametrize("symbol", ["XYZ270618C00102500", "XYZ   270618C00102500"])
def test_an_osi_symbol_is_read_with_or_without_padding(symbol):
    series = parse_series(symbol)

    assert series == Series("XYZ", date(2027, 6, 18), is_call=True, strike=102_500)
    assert (series.symbol, series.strike_text) == ("XYZ270618C00102500", "102.5")


@pytest.mark.parametrize(
    ("symbol", "cause"),
    [
        ("XYZ", "not an OSI symbol"),
        ("XYZ270230C00100000", "impossible expiry"),
        ("XYZ270618P00000000", "strike of zero"),
    ],
)
def test_a_bad_symbol_names_its_fault(symbol, cause):
    with pytest.raises(ValueError, match=cause):
        parse_series(symbol)
