"""Whatever arrives beyond a gap, the missing order is asked for and answered. And resets in mid-session."""

import time

import pytest

from tests.fix.raw import cause, now, order


def again():
    return f"43=Y|122={now(-5)}|"


@pytest.mark.parametrize("comp_id", ["RAW42", "RAW44"])
@pytest.mark.parametrize(
    ("msg_type", "body", "answers"),
    [
        ("0", "", ""),
        ("1", "112=beyond|", "0"),
        ("3", "45=1|", ""),
        ("4", "123=Y|36=4|", ""),
        ("j", "45=1|372=8|380=0|", ""),
        ("H", "11=unknown|", "8"),
        ("E", "", "j"),
        ("*", "", "3"),
        ("D", "11=no-side|", "3"),
    ],
)
def test_no_message_beyond_a_gap_skips_the_lost_order(dial, listed, comp_id, msg_type, body, answers):
    client = dial(comp_id)
    client.log_on()
    client.send(msg_type, body, seq=3)
    assert client.receive().pick(35, 7, 16) == ("2", "2", "0")

    client.send("D", again() + order(listed, listed), seq=2)
    client.seq = 4
    acknowledgement, *rest = client.sync()
    assert acknowledgement.pick(11, 150) == (listed, "0")
    assert "".join(each.type for each in rest) == answers


def test_a_resend_request_beyond_a_gap_is_served_and_brings_ours(raw, listed):
    raw.send("D", order(listed, listed))
    raw.receive()
    raw.send("2", "7=2|16=0|", seq=6)
    assert [raw.receive().pick(35, 43, 7) for _ in range(2)] == [("8", "Y", None), ("2", None, "3")]

    raw.send("D", again() + order(f"{listed}+", listed), seq=3)
    raw.send("4", f"{again()}123=Y|36=6|", seq=4)
    raw.seq = 7
    assert [each.pick(11, 150) for each in raw.sync()] == [(f"{listed}+", "0")]


@pytest.mark.parametrize("filled_to", [6, 7])
def test_a_logout_beyond_a_gap_is_confirmed_once_the_gap_is_filled(bare_gateway, raw, listed, filled_to):
    raw.send("5", seq=6)
    assert raw.receive().pick(35, 7) == ("2", "2")
    raw.send("D", again() + order(listed, listed), seq=2)
    raw.send("4", f"{again()}123=Y|36={filled_to}|", seq=3)
    assert [each.pick(35, 11) for each in raw.rest()] == [("8", listed), ("5", None)]
    assert bare_gateway.api.get("/api/sessions/RAW42")["next_in"] == 7


def test_thousands_of_orders_behind_a_gap_keep_their_order(raw, listed):
    names = [f"{listed}-{number}" for number in range(2_000)]
    raw.seq = 3
    raw.write(b"".join(raw.message("D", order(name, listed, "59=3|")) for name in names[1:]))
    raw.send("D", again() + order(names[0], listed, "59=3|"), seq=2)
    assert [each[11] for each in raw.sync() if each.get(150) == "0"] == names


def test_a_logon_with_a_reset_in_mid_session_is_answered_in_kind(dial, listed):
    client = dial("CANCELALL")
    client.log_on()
    client.send("D", order(listed, listed))
    client.sync()
    client.seq = 1
    assert client.log_on("141=Y|").pick(35, 34, 141) == ("A", "1", "Y")
    client.send("H", f"11={listed}|")
    assert [each.pick(34, 39) for each in client.sync()] == [("2", "0")]


@pytest.mark.parametrize(
    ("comp_id", "first", "code"),
    [("NEVER2", "", "reset_not_allowed"), ("SECRET42", "141=Y|554=sesame=é|", "bad_password")],
)
def test_a_reset_in_mid_session_is_subject_to_the_logon_checks(dial, comp_id, first, code):
    client = dial(comp_id)
    assert client.log_on(first).type == "A"
    client.send("A", "98=0|108=30|141=Y|", seq=1)
    assert [(each.type, cause(each)[0]) for each in client.rest()] == [("5", code)]


def test_a_client_that_kept_its_numbers_is_told_to_reset(dial, listed):
    first = dial("ALWAYS")
    first.log_on("")
    first.log_out()
    client = dial("ALWAYS")
    assert client.log_on("", seq=3).pick(35, 34, 141) == ("A", "1", "Y")
    client.send("A", "98=0|108=30|141=Y|")
    client.send("D", order(listed, listed))
    assert [each.pick(34, 150) for each in client.sync()] == [("2", "0")]


def test_a_quickfix_client_that_kept_its_numbers_trades(bare_gateway, connect, listed):
    client = connect(bare_gateway, "ALWAYS")
    client.close()
    client.connect(reset=False).order(listed, "buy", 1, "1.00")
    assert [each[150] for each in client.sync()] == ["0"]


def test_a_test_request_waits_for_the_allowance(dial):
    """A lower bound, which a slow machine cannot break. Whole seconds would make it 1 s at times."""
    client, began = dial(), time.monotonic()
    client.log_on(heartbeat=1)
    while client.receive().type != "1":
        pass
    assert time.monotonic() - began >= 1.2


def test_a_logout_to_a_wrong_version_is_in_the_sessions(dial):
    answer = dial("RAW44", version="FIX.4.2").log_on()
    assert (answer[8], cause(answer)[0]) == ("FIX.4.4", "wrong_version")


def test_a_resend_that_loses_a_message_of_its_own_is_asked_for_again(raw, listed):
    first = raw.seq
    raw.seq += 2
    raw.send("D", order(f"{listed}-3", listed))
    assert raw.receive().pick(35, 7) == ("2", str(first))
    raw.send("D", again() + order(f"{listed}-1", listed), seq=first)
    assert raw.receive()[11] == f"{listed}-1"

    assert raw.receive().pick(35, 7, 16) == ("2", str(first + 1), "0")
    raw.send("D", again() + order(f"{listed}-2", listed), seq=first + 1)
    assert [each[11] for each in raw.sync()] == [f"{listed}-2", f"{listed}-3"]
