"""A file, the demo and the environment, and how they combine."""

import codecs
from datetime import UTC, datetime

import pytest

from gateway.market.rules.parameters import Bands, flat
from gateway.market.rules.venues import VENUES
from gateway.settings.load import load

SAMPLE = """
venue = "C2"
hours = "always_open"

[clock]
mode = "manual"
start = 2027-01-04T10:00:00-05:00

[fix]
host = "127.0.0.1"
port = 9878
comp_id = "GATEWAY"

[[fix.sessions]]
comp_id = "BROKER1"
version = "FIX.4.2"
role = "broker"
password = "…"
cancel_on_disconnect = "none"
max_messages_per_second = 5000

[mqtt]
embedded = true
host = "127.0.0.1"
port = 1883
prefix = "gateway"

[http]
host = "127.0.0.1"
port = 8080

[classes.XYZ]
ticks = "penny_all"
allocation = "price_time"
series = ["XYZ270618C00100000"]

[classes.XYZ.drill_through]
buffer = 0.90
period_ms = 1000

[classes.XYZ.wide_market]
enabled = true
width = 1.50
eligibility_percent = 80
benchmark_buffer = 0.75
pause_ms = 500

[classes.XYZ.fat_finger]
enabled = true
"""


def rules(settings, name="XYZ"):
    return settings.classes[name].rules(name, VENUES[settings.venue])


def test_the_sample_loads_and_replaces_the_demo(read):
    settings = read(SAMPLE)

    assert settings.clock.start == datetime(2027, 1, 4, 15, tzinfo=UTC)
    assert [(s.comp_id, s.password.get_secret_value()) for s in settings.fix.sessions] == [("BROKER1", "…")]
    assert (settings.classes["XYZ"].series, settings.classes["XYZ"].quotes) == (["XYZ270618C00100000"], {})
    given = rules(settings)
    assert (given.ticks, given.allocation) == ("penny_all", "price_time")
    assert given.drill_through.buffer == flat(90)
    assert (given.wide_market.width, given.wide_market.benchmark_buffer) == (flat(150), flat(75))


def test_the_sample_shows_the_defaults(read):
    apart = {"clock": True, "classes": True, "fix": {"sessions"}}
    assert read(SAMPLE).model_dump(exclude=apart) == load(None, {}).model_dump(exclude=apart)
    assert load(None, {}).clock.mode == "wall"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_a_file_saved_on_windows_reads_the_same(read, mark, encoding, ending):
    assert read(mark + SAMPLE.replace("\n", ending).encode(encoding)) == read(SAMPLE)


@pytest.mark.parametrize(
    ("venue", "allocation"),
    [("C1", "pro_rata_customer"), ("C2", "pro_rata"), ("BZX", "price_time"), ("EDGX", "pro_rata_customer")],
)
def test_a_class_has_penny_ticks_and_its_venues_allocation(read, venue, allocation):
    given = rules(read(f'venue = "{venue}"\n[classes.ABC]'), "ABC")
    assert (given.ticks, given.allocation) == ("penny", allocation)


def test_an_amount_may_be_bands(read):
    settings = read("classes.XYZ.drill_through.buffer = [{up_to = 5.00, amount = 0.10}, {amount = 0.20}]")
    assert rules(settings).drill_through.buffer == Bands((500,), (10, 20))


def test_wide_market_settings_reach_gth_and_curb_unless_those_have_their_own(read):
    given = rules(read("classes.XYZ.wide_market = {pause_ms = 200, gth.pause_ms = 900}"))
    sessions = (given.wide_market, given.wide_market_gth, given.wide_market_curb)
    assert [session.pause_ms for session in sessions] == [200, 900, 200]


def test_the_demo_expires_after_the_manual_clocks_start(read):
    settings = read(GATEWAY_CLOCK__MODE="manual", GATEWAY_CLOCK__START="2050-12-30T10:00:00Z")
    assert {symbol[:9] for symbol in settings.classes["XYZ"].quotes} == {"XYZ510616"}


def test_a_relative_path_is_taken_from_the_files_folder(read, tmp_path):
    assert read('data_dir = "data"').data_dir == tmp_path / "data"


def test_the_environment_overrides_a_key_at_any_depth(read):
    settings = read(
        SAMPLE,
        GATEWAY_VENUE="BZX",
        GATEWAY_FIX__PORT="7001",
        GATEWAY_JOURNAL__SYNC="true",
        GATEWAY_FIX__SESSIONS__BROKER1__VERSION="FIX.4.4",
        GATEWAY_FIX__SESSIONS__0__MAX_ORDER_SIZE="7",
        GATEWAY_CLASSES__XYZ__DRILL_THROUGH__BUFFER="0.25",
        GATEWAY_CLASSES__XYZ__WIDE_MARKET__WIDTH="[{up_to = 3, amount = 0.5}, {amount = 1}]",
        GATEWAY_CLASSES__ABC__SERIES='["ABC270618C00100000"]',
    )

    assert (settings.venue, settings.fix.port, settings.journal.sync) == ("BZX", 7001, True)
    assert [(s.version, s.max_order_size) for s in settings.fix.sessions] == [("FIX.4.4", 7)]
    assert rules(settings).drill_through.buffer == flat(25)
    assert rules(settings).wide_market.width == Bands((300,), (50, 100))
    assert settings.classes["ABC"].series == ["ABC270618C00100000"]


def test_the_environment_adds_sessions_past_the_tenth(read):
    added = {f"GATEWAY_FIX__SESSIONS__{n}__COMP_ID": f"FIRM{n}" for n in range(12)}
    assert [s.comp_id for s in read("fix.sessions = []", **added).fix.sessions] == list(added.values())


def test_other_programs_variables_are_left_alone(read):
    theirs = {
        "GATEWAY_INTERFACE": "CGI/1.1",
        "GATEWAY_SERVICE_HOST": "127.0.0.1",
        "GATEWAY_HTTP_PORT": "tcp://127.0.0.1:80",
        "GATEWAY_URL": "http://127.0.0.1:8080",
        "GATEWAY_HOST": "127.0.0.1",
    }
    assert read(SAMPLE, **theirs) == read(SAMPLE)
