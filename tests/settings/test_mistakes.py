"""Each mistake is named by its key, and says what would be right."""

import pytest

from gateway.settings.document import SettingsError
from gateway.settings.load import load

OSI = "XYZ270618C00100000"


@pytest.mark.parametrize(
    ("toml", "key", "words"),
    [
        ('venu = "C1"', "venu", "did you mean venue?"),
        ("fix.Port = 1", "fix.Port", "did you mean port?"),
        ("[[fix.session]]", "fix.session", "did you mean sessions?"),
        ('fix.sessions = [{}, {compid = "A"}]', "fix.sessions[1].compid", "did you mean comp_id?"),
        ("classes.XYZ.wide_market.gth.widht = 1", "classes.XYZ.wide_market.gth.widht", "mean width?"),
        ("port = 1", "port", "did you mean fix.port or mqtt.port or http.port?"),
        ('[[fix.sessions]]\nvenue = "C1"', "fix.sessions[0].venue", "above the first table"),
        ("log.zzz = 1", "log.zzz", "the keys here are level, format, orders, fix_messages"),
        ('venue = "c1"', "venue", "'C1', 'C2', 'BZX' or 'EDGX'"),
        ("fix = 3", "fix", "should be a table"),
        ("fix.port = 65536", "fix.port", "65535"),
        ("fix.port = true", "fix.port", "not true or false"),
        ("fix.port = 1.5", "fix.port", "integer"),
        ("fix.port = 1e999999999", "fix.port", "out of range"),
        ("fix.port = 1e-999999999", "fix.port", "out of range"),
        ("fix.port = 1e99999999999999999999999", "fix.port", "finite"),
        ("fix.logon_timeout_s = true", "fix.logon_timeout_s", "not true or false"),
        ("fix.logon_timeout_s = nan", "fix.logon_timeout_s", "finite"),
        ('fix.comp_id = "A/B"', "fix.comp_id", "letters, digits"),
        ("[fix.tls]", "fix.tls.cert", "is required"),
        ("fix.sessions = [{}, {}]", "fix.sessions[1].comp_id", "BROKER1 is listed twice"),
        ('fix.sessions = [{role = "drop_copy"}]', "fix.sessions[0].copies", "needs copies"),
        ('fix.sessions = [{role = "drop_copy", copies = ["B"]}]', "fix.sessions[0].copies", "B is not"),
        ('fix.sessions = [{allowed_addresses = ["x"]}]', "fix.sessions[0].allowed_addresses[0]", "network"),
        ('mqtt.prefix = "a/#"', "mqtt.prefix", "topic levels"),
        ('mqtt.host = "0.0.0.0"', "mqtt.password", "off loopback"),
        ('mqtt = {embedded = false, host = "localhost:1883"}', "mqtt.host", "no scheme or port"),
        ('mqtt.password = "p"', "mqtt.username", "is required"),
        ("mqtt.tls = true", "mqtt.tls", "embedded = false"),
        ('mqtt = {embedded = false, tls = true, tls_key = "gateway.toml"}', "mqtt.tls_cert", "is required"),
        ('http.host = "0.0.0.0"', "http.token", "not a loopback address"),
        ('http.allowed_hosts = ["http://localhost"]', "http.allowed_hosts[0]", "no scheme or port"),
        ("clock.start = 2027-01-04T10:00:00", "clock.start", "offset from UTC"),
        ("clock.start = 1999-01-04T10:00:00Z", "clock.start", "2000 to 2098"),
        ("data_dir = 3", "data_dir", "should be a path"),
        ('data_dir = "~no-such-user/data"', "data_dir", "~no-such-user is not known"),
        ('data_dir = "a\\u0000b"', "data_dir", "null character"),
        ('classes.XYZ.chain = "absent.csv"', "classes.XYZ.chain", "absent.csv does not exist"),
        (f'classes.XYZ.chain = "{"a" * 300}"', "classes.XYZ.chain", "too long"),
        ("[classes.xyz]", "classes.xyz", "capital letters"),
        ('classes.XYZ.series = ["XYZ270231C00100000"]', "classes.XYZ.series[0]", "impossible expiry"),
        (f'classes.ABC.series = ["{OSI}"]', "classes.ABC.series", "not of class ABC"),
        (f'classes.XYZ.quotes.{OSI} = "1@3 x 1@2"', f"classes.XYZ.quotes.{OSI}", "not below the offer"),
        ("[classes.SPX]\nroots = ['SPXW']\n[classes.SPXW]", "classes.SPXW.roots", "belongs to class SPX"),
        ("classes.XYZ.hours.gth = true", "classes.XYZ.hours", "C2 has no GTH"),
        ("classes.XYZ.market_width.minimum = 11", "classes.XYZ.market_width.minimum", "above the maximum"),
        ("classes.XYZ.drill_through.period_ms = 3001", "classes.XYZ.drill_through.period_ms", "3000"),
    ],
)
def test_a_mistake_in_the_file(mistakes, toml, key, words):
    (mistake,) = mistakes(toml)
    assert mistake.startswith(f"{key}: ")
    assert words in mistake


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        ("0", "more than zero"),
        ("-1", "negative"),
        ("0.905", "whole number of cents"),
        ("inf", "not a price"),
        ("1e999999999", "not a price"),
        ('"0,90"', "not a plain decimal"),
        ("[]", "at least one band"),
        ("[{up_to = 5, amount = 1}]", "the last has none"),
        ("[{percent = 4}]", "should have an amount"),
        ("[{up_to = 5, amount = 1}, {up_to = 5, amount = 2}, {amount = 3}]", "should rise"),
    ],
)
def test_a_mistake_in_an_amount(mistakes, amount, words):
    (mistake,) = mistakes(f"classes.XYZ.drill_through.buffer = {amount}")
    assert mistake.startswith("classes.XYZ.drill_through.buffer: ")
    assert words in mistake


@pytest.mark.parametrize(
    ("variable", "value", "start"),
    [
        ("GATEWAY_FIX__PORT", "abc", "fix.port: should be a valid integer"),
        ("GATEWAY_FIX__PROT", "1", "fix.prot: unknown key; did you mean port?"),
        ("GATEWAY_FIX_PORT", "1", "GATEWAY_FIX_PORT: unknown variable; did you mean GATEWAY_FIX__PORT?"),
        ("GATEWAY_DATADIR", "d", "GATEWAY_DATADIR: unknown variable; did you mean GATEWAY_DATA_DIR?"),
        ("GATEWAY_FIX__SESSIONS__NOBODY__ROLE", "broker", "GATEWAY_FIX__SESSIONS__NOBODY__ROLE: NOBODY is"),
        ("GATEWAY_HTTP__ALLOWED_HOSTS", "[" * 5_000, "http.allowed_hosts: should be a valid list"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_in_the_environment(mistakes, variable, value, start):
    (mistake,) = mistakes(**{variable: value})
    assert mistake.startswith(start)


def test_several_mistakes_are_reported_together(mistakes):
    found = mistakes('hours = "open"\nfix.port = -1\nclasses.XYZ.ticks = "dime"', GATEWAY_LOG_LEVEL="debug")
    keys = {mistake.partition(":")[0] for mistake in found}
    assert keys == {"GATEWAY_LOG_LEVEL", "hours", "fix.port", "classes.XYZ.ticks"}


def test_bad_toml_is_named_by_its_line(mistakes):
    assert "line 2" in mistakes('venue = "C1"\nhours = exchange\n')[0]


@pytest.mark.parametrize("path", [r"C:\Users\me", r"C:\gateway"])
def test_a_windows_path_in_double_quotes_gets_advice(mistakes, path):
    assert "'single quotes'" in mistakes(f'data_dir = "{path}"\n')[0]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(SettingsError, match=r"cannot read .*absent\.toml: No such file"):
        load(tmp_path / "absent.toml", {})
