"""A test that cannot fail is a defect, so each is taken by a client with the fault that it should find."""

import pytest

from gateway.certification.catalogue import load
from gateway.testing.launch import launch
from tests.certification import faulty
from tests.certification.candidates import take
from tests.certification.faulty import ignores, rejects, sends
from tests.conftest import assert_no_fault

MISSES_FILLS, IGNORES_RESTATEMENTS = ignores("F"), ignores("D")
SILENT = ("SES-02", "SES-03", "SES-07", "SES-11", "SES-13", "SES-15")
"""Their clients fail by what they do not send."""

# The test, its client, and the tag at fault.
FAULTS = [
    ("SES-01", sends(98, 1), 98),
    ("SES-02", faulty.SendsNoHeartbeats, 112),
    ("SES-03", sends(112, "PONG"), 112),
    ("SES-04", sends(112, None, in_type="1"), 112),
    ("SES-05", faulty.HangsUpWithoutLogout, 35),
    ("SES-06", sends(141, None), 141),
    ("SES-07", faulty.SkipsGaps, 35),
    ("SES-08", faulty.ResendsSessionMessages, 35),
    ("SES-09", faulty.ResendsWithoutTheFlag, 43),
    ("SES-10", faulty.ResetsOnEachLogon, 141),
    ("SES-11", faulty.SkipsGaps, 35),
    ("SES-12", faulty.CountsPossDupFills, 38),
    ("SES-13", faulty.IgnoresChecksums, 35),
    ("SES-14", faulty.RetriesAnOrder, 35),
    ("SES-15", faulty.IgnoresAResendRequestBeyondAGap, 34),
    ("ORD-01", faulty.ReusesItsId, 11),
    ("ORD-02", faulty.BooksItsLimit, 44),
    ("ORD-03", sends(54, 1), 54),
    ("ORD-04", faulty.KeepsTheLastFillOnly, 38),
    ("ORD-05", faulty.TakesTheLastPriceForTheAverage, 44),
    ("ORD-06", faulty.NamesTheFirstId, 41),
    ("ORD-07", faulty.ReplacesWithTheOpenQuantity, 38),
    ("ORD-08", faulty.ForgetsAnOrderOnceItAsksToCancel, 38),
    ("ORD-09", faulty.NamesTheFirstId, 41),
    ("ORD-10", faulty.ReusesItsId, 11),
    ("ORD-11", rejects(103, "1"), 35),
    ("ORD-12", faulty.TrustsAReplaceOnceSent, 41),
    ("ORD-13", MISSES_FILLS, 38),
    ("ORD-14", ignores("H"), 38),
    ("ORD-14", faulty.CountsABustAsAFill, 38),
    ("ORD-15", ignores("G"), 44),
    ("ORD-16", faulty.AssumesAFullFill, 38),
    ("ORD-17", sends(59, 3), 59),
    ("ORD-18", faulty.CountsAStatusAsAFill, 38),
    ("ORD-19", sends(99, None), 99),
    ("ORD-20", sends(40, 3), 40),
    ("ORD-21", sends(9303, None), 9303),
    ("ORD-22", sends(530, 7), 530),
    ("PRO-01", MISSES_FILLS, 38),
    ("PRO-02", faulty.ReusesItsId, 11),
    ("PRO-03", rejects(150, "8"), 35),
    ("PRO-04", faulty.ReusesItsId, 11),
    ("PRO-05", rejects(150, "D"), 35),
    ("PRO-06", faulty.ReusesItsId, 11),
    ("PRO-07", faulty.TrustsAReplaceOnceSent, 41),
    ("PRO-08", sends(40, 2), 40),
    ("PRO-09", faulty.ShowsTheFirstRestatement, 44),
    ("PRO-10", faulty.BooksItsLimit, 44),
    ("PRO-11", faulty.AssumesAFullFill, 38),
    ("PRO-12", IGNORES_RESTATEMENTS, 44),
    ("PRO-13", sends(59, None), 59),
    ("PRO-14", sends(47, "C"), 47),
    ("PRO-15", MISSES_FILLS, 44),
    ("PRO-16", sends(18, None), 18),
    ("PRO-17", faulty.ShowsTheFirstRestatement, 44),
    ("PRO-18", rejects(150, "D"), 35),
    ("PRO-19", faulty.AssumesAFullFill, 38),
    ("PRO-20", IGNORES_RESTATEMENTS, 44),
    ("PRO-21", IGNORES_RESTATEMENTS, 44),
    ("PRO-22", rejects(150, "4"), 35),
    ("EX-A", IGNORES_RESTATEMENTS, 44),
    ("EX-B", faulty.ShowsTheFirstRestatement, 44),
    ("EX-C", MISSES_FILLS, 44),
    ("EX-D", faulty.ShowsTheFirstRestatement, 44),
    ("DAY-01", faulty.BooksItsLimit, 44),
    ("DAY-02", faulty.AssumesAFullFill, 38),
    ("DAY-03", IGNORES_RESTATEMENTS, 44),
    ("DAY-04", MISSES_FILLS, 38),
    ("DAY-05", sends(59, 0), 59),
    ("DAY-06", sends(40, 1), 40),
    ("DAY-07", faulty.ReusesItsId, 11),
    ("DAY-08", faulty.NamesTheFirstId, 41),
    ("QUO-01", MISSES_FILLS, 135),
    ("QUO-02", rejects(297, "5"), 35),
    ("QUO-03", sends(134, None), 134),
    ("PEN-01", faulty.RetriesAnOrder, 54),
    ("PEN-02", faulty.ForgetsAnOrderOnceItAsksToCancel, 38),
    ("PEN-03", faulty.TrustsAPendingReplace, 41),
    ("ORD-23", faulty.KeepsTheLastFillOnly, 38),
    ("ORD-24", sends(18, None), 18),
    ("ORD-25", sends(9619, None), 9619),
    ("ORD-26", sends(7928, None), 7928),
    ("ORD-27", IGNORES_RESTATEMENTS, 38),
    ("RTE-01", faulty.BooksItsLimit, 44),
    ("RTE-02", IGNORES_RESTATEMENTS, 44),
    ("RTE-03", faulty.AssumesAFullFill, 38),
    ("RSK-01", sends(7692, None), 7692),
    ("RSK-02", faulty.ReusesItsId, 11),
    ("RSK-03", rejects(150, "8"), 35),
    ("CBO-01", rejects(150, "M"), 35),
    ("CBO-02", ignores("H"), 38),
    ("CBO-03", ignores("G"), 44),
    ("CBO-04", faulty.ShowsItsLimit, 44),
    ("DAT-01", rejects(35, "d"), 35),
    ("DAT-02", rejects(35, "y"), 35),
    ("DAT-03", faulty.IgnoresIncrements, 44),
    ("DAT-04", rejects(326, "2"), 35),
    ("DAT-05", rejects(35, "h"), 35),
    ("DAT-06", faulty.CountsAStatusAsAFill, 38),
    ("REC-01", faulty.CountsPossDupFills, 38),
    ("REC-01", ignores("H"), 38),
    ("REC-01", ignores("4"), 41),
    ("REC-01", faulty.ThinksAFilledOrderIsOpen, 41),
]


@pytest.fixture(scope="module")
def gateway():
    sessions = "".join(
        f'[[fix.sessions]]\ncomp_id = "FIRM{number}"\n'
        + (
            'dialect = "cboe_strict"\ncboe_port = { trade_changes = true, working_price = true }\n'
            if test_id.startswith("CBO")
            else 'role = "market_maker"\nversion = "FIX.4.4"\n'
        )
        for number, (test_id, _, _) in enumerate(FAULTS)
    )
    with launch(sessions) as launched:
        yield launched
        assert_no_fault(launched)


def test_every_test_has_a_faulty_client():
    assert {test_id for test_id, _, _ in FAULTS} == set(load())


@pytest.mark.parametrize("number", range(len(FAULTS)), ids=[test_id for test_id, _, _ in FAULTS])
def test_a_faulty_client_fails(gateway, number):
    test_id, kind, tag = FAULTS[number]
    options = {"sub_id": "DESK"} if test_id.startswith("CBO") else {}

    result = take(gateway, f"FIRM{number}", test_id, kind, 2 if test_id in SILENT else 20, seed=1, **options)

    failure = result.failure
    assert result.status == "failed"
    assert failure.tag == tag, failure.text
    assert failure.expected != failure.received
    assert result.steps[failure.step - 1].actor == "client"
