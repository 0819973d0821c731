"""A correct OMS passes, with a fixed security master, other business of its own, and other firms around."""

import csv
import io
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from gateway.certification import symbols
from gateway.certification.clients.remote_run import RemoteRun
from gateway.client import Client, LogonError
from gateway.examples.trader import timestamp
from gateway.market.reasons import RefusedError
from gateway.testing.launch import launch
from tests.certification import faulty
from tests.certification.candidates import OwnBooksOnly, candidate, failures, take
from tests.conftest import assert_no_fault

LISTED, OTHER = "XYZ270618C00100000", "XYZ270618P00100000"
SESSIONS = ("BUSY", "FIRST", "SECOND", "OUTSIDER", "SHAKY", "STOCK42", "FORGETFUL")
SETTINGS = f"""
clock = {{ mode = "manual", start = 2027-01-04T10:00:00-05:00 }}
certification.series = ["{LISTED}"]
classes.XYZ.quotes = {{ {LISTED} = "10@0.10 x 10@0.20", {OTHER} = "10@1.00 x 25000@1.10" }}
fix.sessions = [
    {", ".join(f'{{ comp_id = "{each}" }}' for each in SESSIONS)},
    {{ comp_id = "STOCK44", version = "FIX.4.4" }},
    {{ comp_id = "SMALL", max_order_size = 80 }},
    {{ comp_id = "AFRESH", sequence_reset = "logon" }},
    {{ comp_id = "GUARDED", password = "sesame" }},
]
"""


@pytest.fixture(scope="module")
def gateway():
    with launch(SETTINGS) as launched:
        yield launched
        assert_no_fault(launched)


class Busy(OwnBooksOnly):
    """Around each message, it asks for a status, trades another series, and sends jspurefix's Heartbeat."""

    def send(self, message):
        if message[35] in ("A", "5"):
            return super().send(message)
        self.chat()
        super().send({112: f"heartbeat-{timestamp()}", **message} if message[35] == "0" else message)
        return self.chat()

    def chat(self):
        name = f"OTHER-{len(self.sent)}-{timestamp()}"
        order = {55: OTHER, 54: "1", 38: "1", 60: timestamp()}
        asked = next(
            (each for each in reversed(self.sent.values()) if each.get(55) == LISTED and 54 in each), None
        )
        chatter = [
            {35: "D", 11: name, **order, 21: "1", 40: "2", 44: "1.10"},
            {35: "F", 11: f"{name}-X", 41: name, **order},
            {35: "D", 11: f"{name}-U", **order, 55: "XYZ270618P00999000", 21: "1", 40: "1"},  # not listed
            {35: "F", 11: f"{name}-UX", 41: f"{name}-U", **order, 55: "XYZ"},
            {35: "D", 11: f"{name}-W", **order, 55: "XYZW", 21: "1", 40: "1"},
            {35: "0", 112: f"heartbeat-{timestamp()}"},
            *([{35: "H", 11: asked[11], 55: LISTED, 54: asked[54]}] if asked else []),
        ]
        for message in chatter:
            super().send(message)


def test_status_requests_other_orders_and_heartbeats_with_an_id_fail_no_test(gateway):
    tests = [test.id for test in RemoteRun(gateway.api, "BUSY").choose(["SES", "ORD", "PEN", "REC", "EX"])]

    with candidate(gateway, "BUSY", Busy) as take_test:
        results = [take_test(test_id) for test_id in tests if test_id != "SES-06"]

    assert failures(results) == []


def test_two_firms_use_one_symbol_at_once_and_a_third_cannot_trade_with_them(gateway, connect):
    outsider = connect(gateway, "OUTSIDER")

    def take_three(comp_id):
        def intrude(_):
            outsider.order(LISTED, "sell", 1, "0.15", time_in_force="ioc")

        with candidate(gateway, comp_id) as take_test:
            return [take_test(test_id, on_prompt=intrude) for test_id in ("ORD-04", "ORD-01", "PRO-17")]

    with ThreadPoolExecutor(2) as pool:
        results = [each for taken in pool.map(take_three, ["FIRST", "SECOND"]) for each in taken]

    assert failures(results) == []
    assert {each.series for each in results} == {LISTED}
    assert {report[150] for report in outsider.sync()} == {"0", "4"}
    assert gateway.api.get(f"/api/series/{LISTED}")["bbo"]["ask"] == "0.20"


class Shaky(OwnBooksOnly):
    """It gets a FOK order wrong and at once sends it again, and it rejects the cancel that ends a test.

    In the tests that lose a message, it freezes for longer than they wait.
    """

    def follow(self, prompt):
        super().follow(prompt)
        if prompt["test_id"].startswith("SES") and not prompt["automatic"]:
            time.sleep(1.5)

    def on_message(self, message):
        super().on_message(message)
        if message.get(58, "").startswith("certification:"):
            self.send({35: "3", 45: message[34], 58: "unknown order"})

    def send(self, message):
        if message.get(59) == "4":
            super().send({**message, 38: "1", 59: "0"})
            message = {**message, 11: f"{message[11]}-AGAIN"}
        super().send(message)


def test_a_failure_does_not_spill_into_the_next_test(gateway):
    with candidate(gateway, "SHAKY", Shaky) as take_test:
        results = [
            result
            for test_id, timeout_s in (("ORD-17", 20), ("SES-07", 0.5), ("SES-09", 0.5))
            for result in (take_test(test_id, timeout_s), take_test("ORD-04"))
        ]

    assert [each.status for each in results] == ["failed", "passed"] * 3


def test_the_draw_keeps_to_the_sessions_limit_on_size(gateway):
    with candidate(gateway, "SMALL") as take_test:
        assert failures([take_test(f"ORD-{number:02}") for number in range(1, 9)]) == []


def test_a_client_passes_if_it_follows_a_reset_that_it_did_not_ask_for(gateway):
    with candidate(gateway, "AFRESH") as take_test:
        assert failures([take_test(test_id) for test_id in ("SES-03", "SES-01", "SES-07")]) == []


def standard_equivalents(replacements):
    class Stock(OwnBooksOnly):
        def send(self, message):
            for (tag, value), instead in replacements.items():
                if message.get(tag) == value:
                    message = {**message, tag: None, **instead}
            super().send(message)

    return Stock


@pytest.mark.parametrize(
    ("comp_id", "test_id", "note"),
    [
        ("STOCK42", "ORD-21", "The stock FIX.4.2 dictionary lacks tag 9303: 18=6 passes too."),
        ("STOCK44", "PRO-14", "The stock FIX.4.4 dictionary lacks tag 47: 529=5 passes too."),
        ("STOCK44", "DAY-06", "The stock FIX.4.4 dictionary lacks 40=5: 40=1 with 59=7 passes too."),
    ],
)
def test_a_tag_that_the_stock_dictionary_lacks_is_named_and_its_equivalent_passes(
    gateway, comp_id, test_id, note
):
    kind = standard_equivalents(
        {(9303, "P"): {18: "6"}, (47, "M"): {529: "5"}, (40, "5"): {40: "1", 59: "7"}}
    )
    prompts = []

    beforehand = gateway.api.get(f"/api/certification/sessions/{comp_id}/tests/{test_id}")
    with candidate(gateway, comp_id, kind) as take_test:
        result = take_test(test_id, on_prompt=prompts.append)

    assert beforehand["notes"] == result.notes == [note]
    assert note in [field.note for prompt in prompts for field in prompt.fields]
    assert result.failure is None


def test_a_refused_logon_is_in_the_attempt_and_the_reports_with_its_reason(gateway):
    path = "/api/certification/sessions/GUARDED"
    gateway.api.post(f"{path}/tests/SES-01/start", {"timeout_s": 3})

    with pytest.raises(LogonError):
        Client(port=gateway.fix_port, comp_id="GUARDED", password="wrong").connect()
    result = gateway.api.get(f"{path}/tests/SES-01?after_step=99&wait_s=30")

    assert [each["reason"] for each in result["refused_logons"]] == ["bad_password"]
    assert result["failure"]["text"].startswith("the Logon was refused (bad_password: ")
    for name in ("report.html", "report.json", "junit.xml"):
        assert "bad_password" in gateway.api.request("GET", f"{path}/{name}").text


def test_an_oms_with_a_security_master_is_asked_for_no_other_series_even_after_a_restart(start, tmp_path):
    settings = 'clock = { mode = "manual", start = 2027-01-04T10:00:00-05:00 }'
    gateway = start(settings, data_dir=tmp_path)
    listed = RemoteRun(gateway.api, "BROKER1").symbols()
    master = {row["symbol"] for row in csv.DictReader(io.StringIO(listed))}
    first = take(gateway, "BROKER1", "ORD-01", faulty.ReusesItsId)

    gateway.stop()
    gateway = start(settings, data_dir=tmp_path)
    with candidate(gateway, "BROKER1", faulty.ResetsOnEachLogon) as take_test:
        results = [take_test(f"ORD-{number:02}") for number in range(1, 9)]

    assert listed.splitlines()[:2] == [
        "symbol,root,expiry,put_call,strike",
        "CERT270319C00100000,CERT,2027-03-19,C,100",
    ]
    assert RemoteRun(gateway.api, "BROKER1").symbols() == listed
    assert (failures(results), results[0].series) == ([], first.series)
    assert {each.series for each in results} == {"CERT270319C00100000", "CERT270319P00100000"} < master


def test_a_list_of_symbols_stays_good_when_its_nearest_expiry_passes():
    before, after = (symbols.published([], date(2027, 3, day)) for day in (18, 19))

    assert symbols.for_test("ORD-01", after) in before
    # The third Friday of June 2027 is the holiday for Juneteenth.
    assert sorted({str(each.expiry) for each in after}) == ["2027-06-17", "2027-09-17"]


def test_named_series_that_have_all_expired_name_their_setting():
    with pytest.raises(RefusedError, match=r"certification\.series has expired by 2027-06-19"):
        symbols.published([LISTED], date(2027, 6, 19))


def test_a_cl_ord_id_from_an_earlier_test_is_warned_of_and_blamed_on_the_client(gateway):
    class Forgetful(OwnBooksOnly):
        def send(self, message):
            return super().send({**message, 11: "ALWAYS-THE-SAME"} if message[35] == "D" else message)

    take(gateway, "FORGETFUL", "ORD-01", Forgetful, timeout_s=2)
    again = take(gateway, "FORGETFUL", "ORD-01", Forgetful)

    assert again.failure.text.startswith("the gateway rejected the client's message (duplicate: ")
    assert ("reused_cl_ord_id", 11) in [(each.code, each.tag) for each in again.warnings]
