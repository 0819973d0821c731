import pytest

from gateway.lint import sessions
from tests.lint.logs import Log


def test_a_lost_fill_that_is_resent_is_counted_once_and_in_its_place():
    log = Log().working()
    lost = log.fill(4, 4, lost=True)
    later = log.fill(3, 7)
    log.client("35=2 7=3 16=0")
    log.resend("exchange", lost)
    log.resend("exchange", later)
    log.fill(3, 10)
    assert log.findings() == []


def test_a_wrong_report_behind_a_gap_is_still_found():
    log = Log().working()
    lost = log.fill(4, 4, lost=True)
    log.fill(3, 3)
    log.resend("exchange", lost)
    assert log.findings() == [(5, "cum_qty", 14)]


@pytest.mark.parametrize(
    ("recovery", "found"),
    [
        ("35=4 34=2 43=Y 123=Y 36=4", []),
        ("35=4 34=2 43=Y 123=Y 36=5", []),
        ("35=4 34=9 36=5", []),
        ("35=4 34=2 43=Y 123=Y 36=3", [(3, "sequence_gap", 34)]),
        ("35=4 34=9 36=1", [(4, "sequence_too_low", 36), (3, "sequence_gap", 34)]),
        ("35=4 34=2 43=Y 123=Y 36=2", [(4, "sequence_too_low", 36), (3, "sequence_gap", 34)]),
    ],
)
def test_a_gap_of_two(recovery, found):
    log = Log()
    log.next["client"] = 4
    log.client("35=0")
    log.client(recovery)
    log.client("35=0")
    assert log.findings() == found


def test_gaps_in_both_directions_at_once():
    log = Log()
    log.client("35=0", lost=True)
    log.exchange("35=0", lost=True)
    log.order()
    log.exchange("35=2 7=2 16=0")
    log.client("35=2 7=2 16=0")
    log.resend("exchange", "35=4 34=2 123=Y 36=4")
    log.resend("client", "35=4 34=2 123=Y 36=3")
    log.report()
    assert log.findings() == []


def test_a_number_that_goes_back_is_one_finding():
    log = Log().working()
    for number in (3, 4, 2, 3, 4, 5, 3, 6):
        log.client(f"35=0 34={number}")
    assert log.findings() == [(7, "sequence_too_low", 34), (11, "sequence_too_low", 34)]


@pytest.mark.parametrize("flag", ["141=Y", ""])
def test_a_logon_starts_the_numbers_again(flag):
    log = Log().working()
    log.next = {"client": 1, "exchange": 1}
    log.logon(flag)
    log.fill(4, 4)
    assert log.findings() == []


def test_a_client_that_lost_its_numbers_is_logged_out():
    log = Log().working()
    log.client("35=A 34=1 98=0 108=30")
    log.exchange("35=5 34=1 58=MsgSeqNum_too_low")
    log.logon()
    assert log.findings() == [(5, "sequence_too_low", 34)]


def test_a_logon_is_tried_again_with_the_same_number_or_the_next():
    log = Log().working()
    log.client("35=A 34=3 98=0 108=30")
    log.client("35=A 98=0 108=30")
    log.logon()
    assert log.findings() == []


@pytest.mark.parametrize(("later", "found"), [("15:01:10", []), ("15:00:40", [(3, "sequence_gap", 34)])])
def test_a_log_without_heartbeats_has_gaps_where_they_fit(later, found):
    log = Log()
    log.order(f"34=4 52=20270104-{later} 60=20270104-{later}")
    assert log.findings() == found


def test_a_gap_is_given_up_when_too_much_waits_behind_it(monkeypatch):
    monkeypatch.setattr(sessions, "_MOST_HELD_BYTES", 1_000)
    log = Log()
    log.client("35=0", lost=True)
    for _ in range(10):
        log.client("35=0")
    log.client("35=1")
    assert log.findings() == [(3, "sequence_gap", 34), (13, "missing_tag", 112)]


def test_traders_sub_ids_do_not_split_a_session():
    log = Log()
    log.order("50=ANN")
    log.order("11=B 50=BOB")
    log.client("35=0 50= 57=")
    log.order("11=C 50=ANN")
    assert log.findings() == []
