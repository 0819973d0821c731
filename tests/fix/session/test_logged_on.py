"""Gaps, resends, heartbeats and logouts."""

import pytest

from gateway.fix.session.connection import MESSAGES_A_TURN
from tests.fix.raw import cause, framed, logged, now, order


def again():
    return f"43=Y|122={now(-5)}|"


def test_a_resend_repeats_reports_and_fills_the_gaps_between(raw, listed):
    raw.send("D", order(f"{listed}a", listed))
    (first,) = raw.sync()
    raw.send("D", order(f"{listed}b", listed))
    raw.sync()
    raw.send("2", "7=1|16=0|")
    resent = [raw.receive() for _ in range(5)]
    assert [each.pick(34, 35, 43, 123, 36) for each in resent] == [
        ("1", "4", "Y", "Y", "2"),
        ("2", "8", "Y", None, None),
        ("3", "4", "Y", "Y", "4"),
        ("4", "8", "Y", None, None),
        ("5", "4", "Y", "Y", "6"),
    ]
    assert resent[1][122] == first[52]
    assert all(resent[1][tag] == value for tag, value in first.items() if tag not in (9, 10, 52))
    assert raw.sync() == []


@pytest.mark.parametrize("asked", ["7=9|16=0|", "7=3|16=2|", "7=9|16=99|"])
def test_a_resend_request_for_nothing_gets_nothing(raw, asked):
    raw.send("2", asked)
    assert raw.sync() + raw.sync() == []


def test_messages_ahead_of_a_gap_wait_until_it_is_filled(raw, listed):
    raw.send("D", order(f"{listed}c", listed), seq=4)
    raw.send("i", f"117=Q|296=1|302=S|295=1|299=E|55={listed}|133=3.00|135=1|", seq=5)
    assert raw.receive().pick(35, 7, 16) == ("2", "2", "0")
    raw.send("D", again() + order(f"{listed}a", listed), seq=2)
    raw.send("4", f"{again()}123=Y|36=4|", seq=3)
    raw.send("D", again() + order(f"{listed}c", listed), seq=4)
    raw.seq = 6
    assert [each.pick(11, 150, 297) for each in raw.sync()] == [
        (f"{listed}a", "0", None),
        (f"{listed}c", "0", None),
        (None, None, "0"),
    ]


def test_a_logon_ahead_of_a_gap_is_taken_and_the_gap_asked_for(raw, dial):
    raw.log_out()
    client = dial()
    client.seq = 6
    assert client.log_on("").type == "A"
    assert client.receive().pick(35, 7) == ("2", "3")
    client.send("4", f"{again()}123=Y|36=7|", seq=3)
    assert client.sync() == []


def test_a_logout_ahead_of_a_gap_does_not_skip_the_missing_message(bare_gateway, raw):
    raw.send("5", seq=3)
    raw.rest()
    assert bare_gateway.api.get("/api/sessions/RAW42")["next_in"] == 2


@pytest.mark.parametrize("msg_type", ["D", "F", "G"])
def test_a_resent_request_is_never_carried_out_twice(raw, listed, msg_type):
    raw.send("D", order(listed, listed))
    body = order(listed, listed) if msg_type == "D" else order(f"{listed}+", listed, f"41={listed}|")
    if msg_type != "D":
        raw.send(msg_type, body)
    state = raw.sync()[-1].pick(37, 151)
    raw.send(msg_type, again() + body, seq=2)
    raw.send(msg_type, again() + body)
    assert raw.sync() == []
    raw.send(msg_type, f"97=Y|{body}")
    assert [each.pick(20, 37, 151) for each in raw.sync()] == [("3", *state)]


def test_a_possible_resend_that_is_new_is_booked(raw, listed):
    raw.send("D", f"97=Y|{order(listed, listed)}")
    assert [each.pick(20, 150) for each in raw.sync()] == [("0", "0")]


def test_a_fill_while_the_client_is_away_comes_on_resend(bare_gateway, connect, raw, listed):
    client = connect(bare_gateway, "BYSTANDER")
    resting = client.order(listed, "sell", 1, "1.00")
    client.sync()
    client.close()
    raw.send("D", order(listed, listed))
    raw.sync()
    assert [fill.pick(11, 39, 43) for fill in client.connect().sync()] == [(resting, "2", "Y")]


def test_next_expected_msg_seq_num_on_a_logon_asks_for_a_resend(dial, listed):
    client = dial("RAW44")
    client.log_on()
    client.send("D", order(listed, listed))
    client.log_out()
    client = dial("RAW44")
    client.seq = 4
    assert client.log_on("789=2|").pick(35, 34) == ("A", "4")
    assert client.receive().pick(34, 11, 43) == ("2", listed, "Y")


def test_a_sequence_reset_moves_forward_only(raw):
    raw.send("4", "36=20|", seq=0)
    raw.send("4", "36=5|", seq=20)
    raw.seq = 20
    assert [each.pick(35, 373) for each in raw.sync()] == [("3", "5")]


@pytest.mark.parametrize(
    ("old", "new", "types", "text"),
    [
        ("34=2", "34=1", "5", "session_error: MsgSeqNum too low, expecting 2 but received 1"),
        ("34=2|", "", "5", "bad_sequence_number"),
        ("34=2", "34=two", "5", "bad_sequence_number"),
        ("49=RAW42", "49=BYSTANDER", "35", "session_error: CompID problem"),
        ("52=20", "52=19", "35", "session_error: SendingTime accuracy problem"),
        ("35=0", "35=A", "5", "second_logon"),
    ],
)
def test_a_broken_header_ends_the_session(raw, old, new, types, text):
    raw.write(framed(raw.body("0").replace(old, new)))
    answers = raw.rest()
    assert "".join(each.type for each in answers) == types
    assert answers[-1][58].startswith(text)


def test_a_silent_client_is_tested_and_then_dropped(bare_gateway, dial):
    client = dial()
    client.log_on(heartbeat=1)
    answers = client.rest()
    assert "1" in [each.type for each in answers]
    assert cause(answers[-1])[0] == "heartbeat_timeout"


def test_an_operators_logout_ends_a_session_that_has_no_heartbeat_and_does_not_answer(bare_gateway, dial):
    client = dial()
    client.log_on(heartbeat=0)
    bare_gateway.api.post("/api/sessions/RAW42/logout")
    assert [cause(each)[0] for each in client.rest()] == ["operator"]
    assert dial().log_on().type == "A"


def test_a_clients_rejects_are_logged_and_not_answered(bare_gateway, raw):
    raw.send("3", "45=1|58=first|")
    raw.send("j", "45=1|372=8|380=0|58=second|")
    assert raw.sync() == []
    assert [logged(bare_gateway, "client_reject", text=text)["comp_id"] for text in ("first", "second")] == [
        "RAW42"
    ] * 2


@pytest.mark.parametrize("leave", ["close", "disconnect"])
@pytest.mark.parametrize(
    ("comp_id", "gone"), [("CANCELDAY", ["day", "quote"]), ("CANCELALL", ["day", "gtc", "quote"])]
)
def test_cancel_on_disconnect(bare_gateway, connect, listed, comp_id, gone, leave):
    client = connect(bare_gateway, comp_id)
    client.order(listed, "buy", 1, "1.00", cl_ord_id=f"{listed}day")
    client.order(listed, "buy", 1, "1.00", cl_ord_id=f"{listed}gtc", time_in_force="gtc")
    client.quote(listed, "1.00", 1, quote_id="quote")
    client.sync()
    getattr(client, leave)()
    while bare_gateway.api.get(f"/api/sessions/{comp_id}")["logged_on"]:
        pass
    assert [
        (each[11].removeprefix(listed), each[150], cause(each)[0]) for each in client.connect().sync()
    ] == [(name, "4", "cancel_on_disconnect") for name in gone]


def test_a_message_with_an_empty_type_and_no_target_gets_a_valid_reject(raw):
    raw.write(framed(raw.body("").replace("56=GATEWAY|", ""), raw.version))
    assert raw.receive().pick(35, 45) == ("3", "2")


def test_a_logout_is_not_lost_behind_a_resend(raw, listed):
    for number in range(5):
        raw.send("D", order(f"{listed}-{number}", listed))
        raw.sync()
    heartbeats = [raw.message("2", "7=1|16=0|"), *(raw.message("0") for _ in range(MESSAGES_A_TURN))]
    raw.write(b"".join(heartbeats) + raw.message("D", order(f"{listed}z", listed, "34=x|")))
    *resent, last = raw.rest()
    assert [each.type for each in resent].count("8") == 5
    assert (last.type, cause(last)[0]) == ("5", "bad_sequence_number")


def test_a_session_reject_swaps_the_sub_ids(raw, listed):
    raw.send("D", "50=me|57=you|115=firm|142=here|" + order("x", listed, price="x"))
    assert raw.receive().pick(35, 50, 57, 128, 143) == ("3", "you", "me", "firm", "here")


def test_a_sequence_number_too_large_for_fix_4_2_is_not_echoed(raw, listed):
    raw.send("D", order("x", listed, "90=1|"), seq=4294967331)
    assert [(each.type, cause(each)[0]) for each in raw.rest()] == [("5", "bad_sequence_number")]


def test_what_comes_after_a_resend_request_is_written_after_the_resend(raw, listed):
    """A client may discard what is ahead of a gap, and count on the resend to bring it."""
    before, after = (order(f"{listed}{name}", listed) for name in "ab")
    raw.write(raw.message("D", before) + raw.message("2", "7=1|16=0|") + raw.message("D", after))
    assert [each.pick(34, 35, 43) for each in raw.sync()] == [
        ("2", "8", None),
        ("1", "4", "Y"),
        ("2", "8", "Y"),
        ("3", "8", None),
    ]
