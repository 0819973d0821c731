import pytest

from gateway.lint.checks import SessionChecks
from tests.lint.logs import SERIES, TIME, Log, tags

NEXT_DAY = "52=20270105-15:00:00 60=20270105-15:00:00"
NO_PARTS = "200= 205= 201= 202="


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ("", []),
        ("60=", [("missing_tag", 60)]),
        ("54=", [("missing_tag", 54)]),
        ("44=", [("missing_tag", 44)]),
        ("40=4", [("missing_tag", 99)]),
        ("59=6", [("missing_tag", 126)]),
        ("52=", [("missing_tag", 52)]),
        ("47= 77=", [("cboe_reject", 47), ("cboe_reject", 77)]),
        (f"11={'A' * 21}", [("cboe_reject", 11)]),
        ("60=20270104-14:59:50", []),
        ("60=20270104-14:59:49", [("stale_transact_time", 60)]),
        ("60=20270104-16:00:00.000", [("stale_transact_time", 60)]),
        ("60=2027-01-04T15:00:00", [("stale_transact_time", 60)]),
    ],
)
def test_an_order_by_itself(change, found):
    log = Log()
    log.order(change)
    assert log.findings() == [(3, *each) for each in found]


@pytest.mark.parametrize(
    ("change", "wrong"),
    [
        ("", []),
        ("38=10.0 202=100.00", []),
        (f"55=XYZ270618C00100000 {NO_PARTS}", []),
        ("200= 205= 541=20270618", []),
        (f"38= {NO_PARTS}", []),
        ("54=2", [54]),
        ("38=7", [38]),
        ("202=105 201=0", [201, 202]),
        ("55=ABC", [55]),
        (f"55=XYZ270618P00105000 {NO_PARTS}", [55]),
        ("37=O9", [37]),
    ],
)
def test_a_cancel_is_compared_with_its_order(change, wrong):
    log = Log().working()
    log.cancel(change)
    assert log.findings() == [(5, "order_mismatch", tag) for tag in wrong]


def test_a_replace_may_change_the_quantity_but_not_the_side():
    log = Log().working()
    log.replace("38=20 54=2")
    assert log.findings() == [(5, "order_mismatch", 54)]


@pytest.mark.parametrize("is_answered", [True, False])
def test_a_cancel_follows_a_replace_whether_or_not_it_is_pending(is_answered):
    log = Log().working()
    log.replace("38=20")
    if is_answered:
        log.report("150=5 39=5 11=B 41=A 38=20 151=20")
    log.cancel("41=B 38=20")
    assert log.findings() == []


def test_a_cancel_with_the_id_and_quantity_from_before_a_replace():
    log = Log().working()
    log.replace("38=20")
    log.report("150=5 39=5 11=B 41=A 38=20 151=20")
    log.cancel("41=A 38=20")
    log.cancel("11=D 41=B 38=10")
    assert log.findings() == [(7, "id_chain", 41), (8, "order_mismatch", 38)]


def test_a_cancel_that_names_a_rejected_replace():
    log = Log().working()
    log.replace()
    log.exchange("35=9 37=O1 11=B 41=A 39=0 434=2")
    log.cancel("41=B")
    assert log.findings() == [(7, "id_chain", 41)]


@pytest.mark.parametrize(
    ("answer", "found"),
    [
        ("35=9 37=NONE 11=C 41=OLD 39=8 434=1 102=1", [(3, "id_chain", 41)]),
        ("35=0", [(3, "id_chain", 41)]),
        (f"35=8 37=O7 11=C 41=OLD 17=E 20=0 150=4 39=4 {SERIES} 54=1 38=10 151=0 14=4 6=1", []),
    ],
)
def test_a_cancel_of_an_order_that_the_log_lacks_is_right_if_the_exchange_knows_it(answer, found):
    log = Log()
    log.cancel("41=OLD")
    log.exchange(answer)
    assert log.findings() == found


def test_a_reused_id_leaves_the_live_order_as_it_was():
    log = Log().working()
    log.order("38=3")
    log.report("37=NONE 150=8 39=8 38=3 151=0")
    log.fill(4, 4)
    log.cancel("11=A")
    assert log.findings() == [(5, "reused_cl_ord_id", 11), (8, "reused_cl_ord_id", 11)]


@pytest.mark.parametrize(("time_in_force", "found"), [("0", []), ("1", [(5, "reused_cl_ord_id", 11)])])
def test_an_id_is_free_the_next_day_unless_its_order_is_open(time_in_force, found):
    log = Log()
    log.order(f"59={time_in_force}")
    log.report()
    log.order(NEXT_DAY)
    assert log.findings() == found


def test_each_session_has_its_own_ids_and_numbers():
    first = Log().working()
    others = [Log("OTHER", lines=first.lines).working(), Log(port="0002", lines=first.lines).working()]
    for log in (first, *others):
        log.fill(4, 4)
    assert first.findings() == []


@pytest.mark.parametrize(("late", "found"), [(0.9, []), (1.0, [52]), (-1.5, [52])])
def test_sending_time_is_held_against_the_receivers_clock(late, found):
    order = tags(f"8=FIX.4.2 49=A 50=1 56=B 57=TEST 52={TIME} {Log().order()}")
    assert [each.tag for each in SessionChecks().from_client(order, 1_799_074_800 + late)] == found
