"""Attempts on a real gateway: retakes, several brokers, restarts, and clients that go their own way."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gateway.http_client import ApiError
from gateway.market.series import parse_series
from tests.certification import faulty
from tests.certification.candidates import OwnBooksOnly, failures, take, take_all

BROKER1 = "/api/certification/sessions/BROKER1"
NIGHT_ON_C1 = """
venue = "C1"
hours = "exchange"
clock = { mode = "manual", start = 2027-01-09T03:00:00-05:00 }
fix.sessions = [
    { comp_id = "PLAIN" },
    { comp_id = "MAKER", version = "FIX.4.4", role = "market_maker", password = "sesame" },
    { comp_id = "CBOE", dialect = "cboe", routing = "route", cancel_on_disconnect = "all" },
    { comp_id = "STRICT", dialect = "cboe_strict" },
    { comp_id = "COPY", role = "drop_copy", copies = ["PLAIN"] },
]
"""


def begin(gateway, test_id, **options):
    return gateway.api.post(f"{BROKER1}/tests/{test_id}/start", options)


def after(gateway, test_id, step=999):
    """The result once the test prompts for a later step, or ends."""
    return gateway.api.get(f"{BROKER1}/tests/{test_id}?after_step={step}&wait_s=30")


def asked(gateway, test_id):
    """Starts a test. Gives the series, size and price of its first order."""
    begin(gateway, test_id)
    values = {field["tag"]: field["value"] for field in after(gateway, test_id, step=1)["prompt"]["fields"]}
    return values[55], int(values[38]), values[44]


def refusal(call, *arguments):
    with pytest.raises(ApiError) as caught:
        call(*arguments)
    return caught.value.status, caught.value.code


def test_different_sessions_pass_everything_at_once_whatever_the_venue_and_hour(start):
    gateway = start(NIGHT_ON_C1)

    options = {
        "PLAIN": {},
        "MAKER": {"password": "sesame"},
        "CBOE": {},
        "STRICT": {"sub_id": "DESK"},
        "COPY": {},
    }

    with ThreadPoolExecutor(5) as pool:
        taken = list(pool.map(lambda comp_id: take_all(gateway, comp_id, **options[comp_id]), options))

    assert [failures(each) for each in taken] == [[]] * 5
    assert [len(each) for each in taken] == [89, 95, 84, 75, 7]
    assert [each["certified"] for each in gateway.api.get("/api/certification/sessions")] == [True] * 5
    assert "sesame" not in gateway.api.request("GET", "/api/certification/sessions/MAKER/report.json").text


def test_a_retake_replaces_the_result_and_keeps_the_earlier_failure(start):
    gateway = start()

    first = take(gateway, "BROKER1", "ORD-04", faulty.KeepsTheLastFillOnly)
    second = take(gateway, "BROKER1", "ORD-04")

    one, other = (int(re.findall(r"\d+", first.steps[number].say)[0]) for number in (3, 5))
    assert first.failure.text == (
        f"the client's message is wrong: tag 38 (OrderQty): expected {one + other}, received {other}"
    )
    assert (second.status, second.attempt, second.failure) == ("passed", 2, None)
    assert [(each.seed, each.failure) for each in second.earlier] == [(first.seed, first.failure)]
    assert (second.series, second.seed != first.seed) == (first.series, True)
    assert gateway.api.get(BROKER1)["mandatory"] == {"total": 51, "passed": 1, "failed": 0}


def test_a_test_is_taken_by_hand_with_the_series_named_in_parts(start, connect):
    gateway = start()
    client = connect(gateway)
    symbol, size, price = asked(gateway, "ORD-01")
    series = parse_series(symbol)
    parts = {
        200: f"{series.expiry:%Y%m}",
        205: series.expiry.day,
        201: int(series.is_call),
        202: series.strike_text,
    }

    # Sent at once, without waiting for the acknowledgement or for the next prompt.
    client.cancel(client.order(series.root, "buy", size, f"{price}0", fields=parts))
    result = after(gateway, "ORD-01")

    assert result["steps"][1]["say"] == f"Send a Day limit order to buy {size} at {price}."
    assert result["status"] == "passed"
    assert sorted(each["msg_type"] for each in result["messages"]) == ["0", "1", "8", "8", "D", "F"]
    assert refusal(gateway.api.get, f"/api/series/{series.symbol}") == (404, "unknown_series")


def test_a_wrong_order_still_gets_its_answer_and_the_session_goes_on(start, connect):
    gateway = start()
    client = connect(gateway)
    series = begin(gateway, "ORD-01")["series"]

    client.order(series, "buy", 9, "2.05")

    assert after(gateway, "ORD-01")["failure"]["tag"] == 38
    accepted, cancelled = client.sync()
    assert (accepted[150], cancelled[150]) == ("0", "4")
    assert cancelled[58].startswith("certification:")


def test_a_client_that_returns_to_a_gap_passes_its_next_test(start, connect):
    gateway = start()
    client = connect(gateway)
    series, size, price = asked(gateway, "ORD-01")
    client.order(series, "buy", size, price)
    client.receive()
    client.disconnect()
    failure = after(gateway, "ORD-01")["failure"]

    begin(gateway, "SES-01", timeout_s=10)
    client.connect()

    assert failure["text"].startswith("the connection ended: tag 35 (MsgType): expected F")
    assert after(gateway, "SES-01")["status"] == "passed"
    assert client.receive().pick(150, 43) == ("4", "Y")


def test_a_client_that_never_comes_fails_when_the_time_is_up(start):
    gateway = start()
    begin(gateway, "ORD-01", timeout_s=0.05)

    failure = after(gateway, "ORD-01")["failure"]

    assert (failure["step"], failure["expected"], failure["received"]) == (1, "A (Logon)", None)


def test_a_client_that_floods_a_paused_test_is_logged_out(start):
    class Floods(OwnBooksOnly):
        def follow(self, prompt):
            super().follow(prompt)
            for _ in range(600 if prompt["msg_type"] == "D" else 0):
                self.send({35: "0"})

    result = take(start(), "BROKER1", "SES-14", Floods)

    assert "too_many_messages" in result.failure.text
    assert (len(result.messages), result.messages_left_out > 0) == (500, True)


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_results_survive_a_restart_and_a_running_test_is_cleared_away(start, connect, tmp_path, ending):
    gateway = start(data_dir=tmp_path)
    passed = take(gateway, "BROKER1", "EX-C")
    client = connect(gateway)
    series, size, price = asked(gateway, "ORD-01")
    client.order(series, "buy", size, price)
    client.receive()

    getattr(gateway, ending)()
    gateway = start(data_dir=tmp_path)

    assert after(gateway, "EX-C") == passed.model_dump(mode="json")
    assert after(gateway, "ORD-01")["failure"]["text"] == "the gateway stopped during the test"
    assert gateway.logged("ready")[0]["open_orders"] == 0
    assert refusal(gateway.api.get, f"/api/series/{series}") == (404, "unknown_series")
    retaken = take(gateway, "BROKER1", "ORD-01")
    assert (retaken.status, retaken.attempt) == ("passed", 2)


def test_a_reset_of_the_market_fails_the_running_test_and_keeps_the_results(start, connect):
    gateway = start()
    take(gateway, "BROKER1", "EX-C")
    client = connect(gateway)
    series, size, price = asked(gateway, "ORD-01")
    client.order(series, "buy", size, price)
    client.receive()

    gateway.api.post("/api/reset")

    assert after(gateway, "ORD-01")["failure"]["text"] == "the market was reset"
    assert take(gateway, "BROKER1", "ORD-04").status == "passed"
    assert gateway.api.get(BROKER1)["mandatory"] == {"total": 51, "passed": 2, "failed": 1}


def test_stopping_resetting_and_what_is_refused(start):
    gateway = start()
    post = gateway.api.post
    begin(gateway, "ORD-01")

    assert gateway.api.get(BROKER1)["running"] == "ORD-01"
    assert refusal(post, f"{BROKER1}/tests/ORD-02/start") == (409, "test_running")
    assert refusal(post, f"{BROKER1}/tests/ORD-02/stop") == (409, "not_running")
    assert post(f"{BROKER1}/tests/ORD-01/stop")["failure"]["text"] == "the test was stopped"
    assert refusal(post, f"{BROKER1}/tests/QUO-01/start") == (409, "not_applicable")
    assert refusal(post, f"{BROKER1}/tests/NONE/start") == (404, "unknown_test")
    assert refusal(post, f"{BROKER1}/tests/ORD-01/start", {"timeout_s": 0}) == (422, "bad_request")
    assert refusal(gateway.api.get, "/api/certification/sessions/NOBODY") == (404, "unknown_session")
    begin(gateway, "ORD-02")
    checklist = post(f"{BROKER1}/reset")
    assert {test["status"] for test in checklist["tests"]} == {"not_run", "not_applicable"}


OWN_TEST = """
id = "{id}"
title = "Our account"
purpose = "Each order carries the firm's account."
steps = [
    {{ say = "Buy 1 at 1.00.", send = "35=D 54=1 38=1 40=2 44=1.00 1=ACME" }},
    {{ say = "Then this.", {then} }},
]
"""


def test_a_users_own_tests_are_played_and_their_own_faults_are_told_apart(start, tmp_path):
    endings = {
        "GOOD": 'receive = "35=8 150=0"',
        "WRONG": 'receive = "35=8 150=8"',
        "BUST": 'exchange = "bust"',
    }
    for test_id, then in endings.items():
        (tmp_path / f"{test_id}.toml").write_text(OWN_TEST.format(id=test_id, then=then))
    gateway = start(f"certification.catalogues = ['{tmp_path}']")

    good, wrong, bust = (take(gateway, "BROKER1", test_id) for test_id in endings)
    stripped = take(gateway, "BROKER1", "GOOD", faulty.sends(1, None))

    assert good.status == "passed"
    assert wrong.failure.text == (
        "the gateway's answer is not the test's: tag 150 (ExecType): expected 8, received 0"
    )
    assert bust.failure.text == f"the test cannot be played: nothing has traded in {bust.series}"
    assert stripped.failure.text.endswith("tag 1 (Account): expected ACME, received nothing")


def test_the_manuals_sample_test_can_be_passed(start, tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "certification-tests.md").read_text()
    (tmp_path / "account.toml").write_text(re.findall(r"```toml\n(id = .*?)```", manual, re.DOTALL)[0])

    assert take(start(f"certification.catalogues = ['{tmp_path}']"), "BROKER1", "ACME-01").status == "passed"
