import pytest

from gateway.lint import log_check
from tests.lint.logs import Log


def filled_four():
    """E2 fills 4 of A's 10, on line 5."""
    log = Log().working()
    log.fill(4, 4)
    return log


@pytest.mark.parametrize(
    ("report", "found"),
    [
        ("150=1 39=1 32=3 14=7 151=3", []),
        ("150=F 20= 39=2 32=6 14=10 151=0", []),
        ("150=1 39=1 32=3 14=3 151=7", [("cum_qty", 14)]),
        ("150=1 39=1 32=3 14=8 151=3", [("cum_qty", 14)]),
        ("150=1 39=1 32=3 14=7 151=6", [("leaves_qty", 151)]),
        ("150=2 39=2 32=3 14=7 151=3", [("leaves_qty", 151)]),
        ("150=2 39=2 32=7 14=11 151=0", [("cum_qty", 14)]),
        ("150=4 39=4 14=4 151=0", []),
        ("150=4 39=4 14=0 151=0", [("cum_qty", 14)]),
        ("150=1 20=3 39=1 17=0 14=4 151=6", []),
        ("150=D 39=1 378=5 14=4 151=2", []),
        ("150=1 39=1 32=3 14=7 151=3 11=Z", [("id_chain", 11)]),
        ("150=1 39=1 32=3 14=7 151=3 37=O2", [("id_chain", 37)]),
        ("150=1 39=1 32=4 14=4 151=6 17=E2", [("id_chain", 17)]),
        ("150=1 39=1 32=4 14=4 151=6 17=E2 97=Y", []),
        # A bust may or may not put its contracts back.
        ("150=0 20=1 19=E2 32=4 14=0 151=10", []),
        ("150=H 20= 19=E2 32=4 14=0 151=6", []),
        ("150=H 20= 19=E2 32=4 14=4 151=6", [("cum_qty", 14)]),
        ("150=H 20= 19=E9 32=4 14=0 151=6", [("id_chain", 19)]),
        ("150=1 20=2 39=1 19=E2 32=3 14=3 151=7", []),
        ("150=G 20= 39=1 19=E2 32=3 14=7 151=3", [("cum_qty", 14)]),
        ("150=1 39=1 32=3 14= 151=3", [("missing_tag", 14)]),
    ],
)
def test_the_report_after_a_fill(report, found):
    log = filled_four()
    log.report(report)
    assert log.findings() == [(6, *each) for each in found]


@pytest.mark.parametrize(
    ("ucc", "cum_qty", "leaves", "found"),
    [
        ("20=1", 2, 4, []),
        ("20=1", 6, 4, []),
        ("20=1", 5, 4, [(7, "cum_qty", 14), (7, "leaves_qty", 151)]),
        ("20=2 6655=3", 5, 4, []),
        ("20=2 9620=0.95", 6, 4, []),
        ("20=2 9620=0.95", 2, 8, [(7, "cum_qty", 14)]),
    ],
)
def test_cboes_bust_and_correction_carry_no_quantities(ucc, cum_qty, leaves, found):
    log = filled_four()
    log.exchange(f"35=UCC 11=A 37=O1 17=U1 19=E2 32=4 31=1.00 {ucc}")
    log.fill(2, cum_qty, f"151={leaves}")
    assert log.findings() == found


def test_one_wrong_report_does_not_spoil_the_next():
    log = filled_four()
    log.fill(1, 6)
    log.fill(4, 10)
    assert log.findings() == [(6, "cum_qty", 14)]


def test_an_order_cannot_work_on_after_its_cancel():
    log = filled_four()
    log.report("150=4 39=4 14=4 151=0")
    log.fill(1, 5)
    assert log.findings() == [(7, "leaves_qty", 151)]


def test_pending_states_and_a_new_order_id_at_a_replace():
    log = Log()
    log.order()
    log.report("150=A 39=A")
    log.report()
    log.replace("38=12")
    log.report("150=E 39=E 11=B 41=A")
    log.fill(4, 4, "39=E")
    log.report("150=5 39=1 37=O2 11=B 41=A 38=12 14=4 151=8")
    log.cancel("41=B 38=12")
    log.report("150=6 39=6 37=O2 11=C 41=B 38=12 14=4 151=8")
    log.report("150=4 39=4 37=O2 11=C 41=B 38=12 14=4 151=0")
    assert log.findings() == []


def test_a_replace_that_is_reported_against_the_wrong_id():
    log = Log().working()
    log.replace()
    log.report("150=5 39=5 11=B 41=X")
    assert log.findings() == [(6, "id_chain", 41)]


def test_a_drop_copy_that_starts_late_and_has_two_firms_with_one_id():
    log = Log(logon=False)
    log.fill(2, 6)
    log.fill(1, 1, "37=O2")
    log.fill(1, 7)
    log.fill(1, 3, "37=O2")
    assert log.findings() == [(4, "cum_qty", 14)]


def test_orders_that_have_left_memory_are_still_known(monkeypatch):
    monkeypatch.setattr(log_check, "_SPILL_BYTES", 500)
    log = filled_four()
    for number in range(50):
        log.order(f"11=N{number}")
    log.report("150=0 20=1 19=E2 32=4 14=0 151=10")
    log.order("11=N3")
    log.cancel("41=N4 54=2")
    for number in range(50):
        log.order(f"11=M{number}")
    log.fill(1, 5)
    assert log.findings() == [(57, "reused_cl_ord_id", 11), (58, "order_mismatch", 54), (109, "cum_qty", 14)]
