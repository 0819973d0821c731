"""The well-known classes' roots, ticks, hours and last trading time."""

from datetime import time

import pytest

from gateway.market import commands
from gateway.market.reasons import RefusedError
from gateway.market.rules.venues import VENUES
from gateway.market.rules.well_known import class_of
from gateway.settings.classes import ClassSettings
from gateway.settings.document import validate
from tests.market.desk import Desk

C1 = VENUES["C1"]


def desk(symbol, at, **settings):
    rules = validate(ClassSettings, settings).rules(class_of(symbol[:-15]), C1)
    return Desk(venue="C1", rules=rules, series=symbol, at=at)


@pytest.mark.parametrize("name", ["SPY", "QQQ", "IWM", "XSP"])
def test_these_trade_in_pennies_at_every_price(name):
    assert desk(f"{name}270618C00500000", "10:00").buy(1, "5.12", stop="9.01") == ["1 accepted"]


@pytest.mark.parametrize("name", ["SPX", "VIX", "XSP", "RUT", "DJX"])
def test_these_take_no_reserve_orders(name):
    market = desk(f"{name}270618C00500000", "10:00")

    assert market.buy(9, "0.05", max_floor=1) == ["1 rejected (invalid_order)"]


def test_a_setting_overrides_the_table():
    assert desk("SPY270618C00500000", "10:00", ticks="penny").buy(1, "5.12") == ["1 rejected (off_tick)"]


def test_weekly_roots_belong_to_their_index_unless_the_settings_give_them_a_class():
    assert [class_of(root) for root in ("SPXW", "RUTW", "NDXP", "VIXW", "AAPL")] == [
        "SPX",
        "RUT",
        "NDX",
        "VIX",
        "AAPL",
    ]
    plain = ClassSettings()
    assert plain.all_roots("RUT", {"RUT": plain}) == ("RUT", "RUTW")
    assert plain.all_roots("RUT", {"RUT": plain, "RUTW": plain}) == ("RUT",)


def test_hours():
    hours = {name: C1.class_defaults(name).hours for name in ("VIX", "XSP", "RUT", "SPY")}
    assert {name for name, each in hours.items() if each.gth and each.curb} == {"VIX", "XSP"}
    assert {each.close for each in hours.values()} == {time(16, 15)}


@pytest.mark.parametrize(
    ("symbol", "last_day", "close"),
    [
        ("SPX270115C06000000", "2027-01-14", "17:00"),
        ("VIXW270119C00020000", "2027-01-15", "17:00"),  # the Monday between is a holiday
        ("NDX270115C06000000", "2027-01-14", "16:15"),
        ("SPXW270115C06000000", "2027-01-15", "16:00"),
        ("RUTW270115C02000000", "2027-01-15", "16:00"),
        ("XSP261127C00600000", "2026-11-27", "13:00"),  # a half day
        ("SPY270115C00600000", "2027-01-15", "16:15"),
    ],
)
def test_the_last_trading_time(symbol, last_day, close):
    market = desk(symbol, f"{last_day} 10:00")
    market.buy(1, "0.05", tif="gtc")
    market.crash()
    hour, minute = map(int, close.split(":"))
    last_minute = divmod(hour * 60 + minute - 1, 60)

    assert market.until(f"{last_day} {last_minute[0]}:{last_minute[1]:02d}:59") == []
    assert market.wait(ms=1_000) == ["1 cancelled (expired)", "series expired"]
    with pytest.raises(RefusedError, match="has expired"):
        market.do(commands.ListSeries(symbol))


def test_an_expiring_series_has_its_own_close_for_at_the_close_orders():
    market = desk("SPXW270115C06000000", "2027-01-15 15:00")
    market.quote("MM1", "5@1.00 x 5@1.10")
    market.buy(1, tif="at_close")

    assert market.until("2027-01-15 15:57") == ["1 elected (at_close)", "1 trades 1@1.10 with MM1"]


def test_the_settings_can_let_a_series_trade_on_its_expiry_day():
    assert desk("SPX270115C06000000", "2027-01-15 10:00", am_settled=[]).buy(1, "0.05") == ["1 accepted"]
