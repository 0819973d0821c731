"""A restart with other settings."""

import shutil
from datetime import UTC, datetime

import pytest

from gateway.client import Client
from gateway.testing.launch import launch
from tests.crash.venue import CALL, MANUAL, MARKET, SERIES, XYZ, codes, open_ids, reconnect, refusal

ABC = "ABC601217C00050000"
BEFORE = f'{MARKET}[classes.ABC]\nseries = ["{ABC}"]\nwide_market.enabled = false\n'
CANCEL = '[journal]\non_conflict = "cancel"\n'


def fill(folder, connect):
    with launch(BEFORE, folder) as gateway:
        client, maker = connect(gateway), connect(gateway, "MM1")
        client.order(CALL, "buy", 1, "2.01", cl_ord_id="penny")
        client.order(CALL, "buy", 1, "2.00", cl_ord_id="nickel")
        client.order(CALL, "buy", 1, stop="2.52", cl_ord_id="stop")
        client.order(ABC, "buy", 1, "1.00", cl_ord_id="abc")
        maker.quote(SERIES[1], "1.00", 1, quote_id="quote")
        assert len(client.sync() + maker.sync()) == 5
        client.close()
        maker.close()
    return client


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    fill(folder, lambda gateway, name="BROKER1": Client(port=gateway.fix_port, comp_id=name).connect())
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


@pytest.mark.parametrize(
    ("after", "named"),
    [
        (MARKET, "1 open order(s) (BROKER1 abc: class ABC is no longer in the settings)"),
        (BEFORE.replace("penny_all", "standard"), "2 open order(s) (BROKER1 penny: in class XYZ, "),
        (BEFORE + '[[fix.sessions]]\ncomp_id = "BROKER1"', "session MM1 is no longer in the settings"),
        (BEFORE + '[fix]\nsessions = [{comp_id = "BROKER1"}, {comp_id = "MM1"}]', "now has the role broker"),
    ],
    ids=["class", "ticks", "session", "role"],
)
def test_settings_with_no_room_for_an_open_order_are_refused(folder, after, named):
    before = (folder / "journal.db").read_bytes()
    line = refusal(after, folder)

    assert named in line
    assert 'journal.on_conflict = "cancel"' in line
    assert (folder / "journal.db").read_bytes() == before


def test_or_the_order_is_cancelled_with_a_report(start, connect, tmp_path):
    client = fill(tmp_path, connect)
    gateway = start(MARKET.replace("penny_all", "standard") + CANCEL, tmp_path)

    cancelled = [(name, "4", "configuration") for name in ("penny", "stop", "abc")]
    assert codes(reconnect(client, gateway)) == cancelled
    assert open_ids(gateway) == ["nickel", "quote"]
    assert [each["class"] for each in gateway.api.get("/api/classes")["classes"]] == ["XYZ"]


def test_a_series_that_is_no_longer_named_stays_while_it_has_orders(start, folder):
    gateway = start(BEFORE.replace(str(SERIES), "[]"), folder)
    assert [each["series"] for each in gateway.api.get("/api/series")["series"]] == [ABC, *SERIES[:2]]
    assert len(open_ids(gateway)) == 5


def test_an_operators_parameters_last_until_the_classs_settings_change(start, folder):
    def buffer(gateway):
        return gateway.api.get("/api/classes/XYZ")["parameters"]["drill_through"]["buffer"]

    gateway = start(BEFORE, folder)
    gateway.api.patch("/api/classes/XYZ/parameters", {"drill_through": {"buffer": "0.33"}})
    gateway.kill()
    gateway = start(BEFORE, folder)
    assert buffer(gateway) == "0.33"
    gateway.kill()
    assert buffer(start(BEFORE.replace("0.10", "0.20"), folder)) == "0.20"


def test_an_operators_house_quotes_last_until_the_settings_give_others(start, connect, tmp_path):
    settings = f'{MARKET}quotes = {{{CALL} = "10@1.00 x 10@1.10"}}'
    gateway = start(settings, tmp_path)
    gateway.api.put(f"/api/series/{CALL}", {"quotes": ["10@5.00 x 10@5.20"]})
    client = connect(gateway)
    client.order(CALL, "buy", 3, "4.90", cl_ord_id="rests")
    client.sync()
    gateway.kill()

    gateway = start(settings, tmp_path)
    assert gateway.api.get(f"/api/series/{CALL}")["bbo"]["ask"] == "5.20"
    assert open_ids(gateway) == ["rests"]
    gateway.kill()
    gateway = start(settings.replace("10@1.10", "10@6.00"), tmp_path)
    assert gateway.api.get(f"/api/series/{CALL}")["bbo"]["ask"] == "6.00"


def test_restarts_do_not_pile_up_house_quotes(start, tmp_path):
    for _ in range(2):
        gateway = start(f'{MARKET}quotes = {{{CALL} = "10@2.00 x 10@2.10"}}', tmp_path)
        bbo = gateway.api.get(f"/api/series/{CALL}")["bbo"]
        assert bbo == {"bid": "2.00", "bid_size": 10, "ask": "2.10", "ask_size": 10}
        gateway.kill()


def test_an_order_that_expired_while_down_misses_a_changed_classs_auction(start, connect, tmp_path):
    settings = f'hours = "exchange"\n{MANUAL}{XYZ}quotes = {{{CALL} = "1@1.90 x 1@2.10"}}'
    gateway = start(settings.replace("T10:00", "T09:00"), tmp_path)
    client, expiry = connect(gateway), datetime(2027, 1, 4, 14, 45, tzinfo=UTC)
    client.order(CALL, "buy", 1, "2.00", time_in_force="gtd", fields={126: expiry}, cl_ord_id="gtd")
    client.order(CALL, "sell", 1, "2.00")
    assert [report[150] for report in client.sync()] == ["0", "0"]
    gateway.kill()

    gateway = start(settings.replace("0.10", "0.20"), tmp_path)
    assert codes(reconnect(client, gateway)) == [("gtd", "4", "expired")]


def test_a_folder_from_the_future_is_refused_on_the_wall_clock(start, tmp_path):
    start(MARKET.replace("2027-01-04", "2059-01-06"), tmp_path).stop()
    assert "is ahead of the clock" in refusal(XYZ, tmp_path)


def test_a_pause_that_the_rule_does_not_allow_is_logged(start, tmp_path):
    gateway = start(MARKET.replace("enabled = false", "pause_ms = 60000"), tmp_path)

    assert [line["key"] for line in gateway.logged("setting_breaks_rule")] == [
        "classes.XYZ.wide_market.pause_ms"
    ]


def test_a_trip_outlasts_a_crash_and_new_limits_apply_after_the_reset(start, connect, tmp_path):
    settings = f'{MARKET}quotes = {{{CALL} = "10@1.00 x 10@1.10"}}\n[[risk.BROKER1.limits]]\nvolume = 2\n'
    gateway = start(settings, tmp_path)
    client = connect(gateway)
    client.order(CALL, "buy", 2, "1.10")
    client.sync()
    gateway.kill()

    gateway = start(settings.replace("volume = 2", "volume = 9"), tmp_path)
    reconnect(client, gateway)
    client.order(CALL, "buy", 1, "1.10", cl_ord_id="blocked")
    assert codes(client.sync()) == [("blocked", "8", "risk_limit")]
    client.order(CALL, "buy", 8, "1.10", fields={7692: "S"})
    client.order(CALL, "buy", 1, "1.00")
    assert [report[150] for report in client.sync()] == ["0", "2", "0"]
