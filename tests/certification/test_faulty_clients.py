"""A test that cannot fail is a defect, so each meets a client with the fault that it is there to find."""

from unittest.mock import ANY

import pytest

from gateway.certification.catalogue import load
from gateway.testing.launch import launch
from tests.certification import faulty
from tests.certification.candidates import take
from tests.certification.faulty import rejects, sends
from tests.conftest import assert_no_fault

NEW_ID = (11, "an ID that has not been used", ANY)
WRONG_ORDER = (41, ANY, ANY)
NO_RESEND_REQUEST = (35, "2 (ResendRequest)", None)
REJECT = (35, ANY, "3 (Reject)")

# The client, and the tag, expected value and received value of its failure.
FAULTS = {
    "SES-01": (sends(98, 1), (98, "0", "1")),
    "SES-02": (faulty.SendsNoHeartbeats, (112, "no such tag", "TEST")),
    "SES-03": (sends(112, "PONG"), (112, ANY, "PONG")),
    "SES-04": (sends(112, None, in_type="1"), (112, "any value", None)),
    "SES-05": (faulty.HangsUpWithoutLogout, (35, "5 (Logout)", None)),
    "SES-06": (sends(141, None), (141, "Y", None)),
    "SES-07": (faulty.SkipsGaps, NO_RESEND_REQUEST),
    "SES-08": (faulty.ResendsSessionMessages, (35, "4 (SequenceReset)", "0 (Heartbeat)")),
    "SES-09": (faulty.ResendsWithoutTheFlag, (43, "Y", None)),
    "SES-10": (faulty.ResetsOnEachLogon, (141, "N", "Y")),
    "SES-11": (faulty.SkipsGaps, NO_RESEND_REQUEST),
    "SES-12": (faulty.COUNTS_EVERY_QUANTITY, (38, "4", "8")),
    "SES-13": (faulty.IgnoresChecksums, NO_RESEND_REQUEST),
    "SES-14": (faulty.RetriesAnOrder, (35, "F (OrderCancelRequest)", "D (NewOrderSingle)")),
    "ORD-01": (faulty.ReusesItsId, NEW_ID),
    "ORD-02": (faulty.BOOKS_ITS_LIMIT, (44, "2.10", "2.15")),
    "ORD-03": (sends(54, 1), (54, "2", "1")),
    "ORD-04": (faulty.KEEPS_THE_LAST_FILL_ONLY, (38, "7", "4")),
    "ORD-05": (faulty.BOOKS_THE_LAST_PRICE, (44, "2.13", "2.14")),
    "ORD-06": (faulty.NAMES_THE_FIRST_ID, WRONG_ORDER),
    "ORD-07": (sends(38, 2, in_type="G"), (38, "6", "2")),
    "ORD-08": (faulty.MISSES_THE_FILL, (38, "10", "0")),
    "ORD-09": (faulty.NAMES_THE_FIRST_ID, WRONG_ORDER),
    "ORD-10": (faulty.ReusesItsId, NEW_ID),
    "ORD-11": (rejects(103, "1"), REJECT),
    "ORD-12": (faulty.NAMES_THE_LAST_ID_SENT, WRONG_ORDER),
    "ORD-13": (faulty.FORGETS_FILLS, (38, "8", "10")),
    "ORD-14": (faulty.COUNTS_EVERY_QUANTITY, (38, "3", "17")),
    "ORD-15": (faulty.BOOKS_ITS_LIMIT, (44, "2.03", "2.05")),
    "ORD-16": (faulty.ASSUMES_A_FULL_FILL, (38, "4", "10")),
    "ORD-17": (sends(59, 3), (59, "4", "3")),
    "ORD-18": (faulty.COUNTS_A_STATUS_AS_A_FILL, (38, "4", "8")),
    "ORD-19": (sends(99, None), (99, "2.10", None)),
    "ORD-20": (sends(40, 3), (40, "4", "3")),
    "ORD-21": (sends(9303, None), (9303, "P", None)),
    "ORD-22": (sends(530, 7), (530, "1", "7")),
    "PRO-01": (faulty.SHOWS_ITS_LIMIT, (44, "0.01", None)),
    "PRO-02": (faulty.ReusesItsId, NEW_ID),
    "PRO-03": (rejects(150, "8"), REJECT),
    "PRO-04": (faulty.ReusesItsId, NEW_ID),
    "PRO-05": (faulty.REJECTS_RESTATEMENTS, REJECT),
    "PRO-06": (faulty.ReusesItsId, NEW_ID),
    "PRO-07": (faulty.NAMES_THE_LAST_ID_SENT, WRONG_ORDER),
    "PRO-08": (sends(40, 2), (40, "4", "2")),
    "PRO-09": (faulty.SHOWS_THE_FIRST_PRICE, (44, "1.50", "1.40")),
    "PRO-10": (faulty.BOOKS_ITS_LIMIT, (44, "2.60", "1.39")),
    "PRO-11": (faulty.ASSUMES_A_FULL_FILL, (38, "2", "5")),
    "PRO-12": (faulty.NAMES_THE_ORDER_ID, WRONG_ORDER),
    "PRO-13": (sends(59, None), (59, "3", None)),
    "PRO-14": (sends(47, "C"), (47, "M or N", "C")),
    "PRO-15": (faulty.MISSES_THE_FILL, (38, "5", "0")),
    "PRO-16": (sends(18, None), (18, "f", None)),
    "PRO-17": (faulty.SHOWS_THE_FIRST_PRICE, (44, "2.40", "2.20")),
    "PRO-18": (faulty.REJECTS_RESTATEMENTS, REJECT),
    "PRO-19": (faulty.ASSUMES_A_FULL_FILL, (38, "2", "5")),
    "PRO-20": (faulty.SHOWS_ITS_LIMIT, (44, "2.20", None)),
    "PRO-21": (faulty.SHOWS_ITS_LIMIT, (44, "2.05", "2.08")),
    "PRO-22": (rejects(150, "4"), REJECT),
    "EX-A": (faulty.SHOWS_ITS_LIMIT, (44, "2.30", "3.33")),
    "EX-B": (faulty.SHOWS_ITS_LIMIT, (44, "2.30", None)),
    "EX-C": (faulty.BOOKS_THE_LAST_PRICE, (44, "7.50", "8.00")),
    "EX-D": (faulty.SHOWS_THE_FIRST_PRICE, (44, "3.20", "4.10")),
    "DAY-01": (faulty.BOOKS_ITS_LIMIT, (44, "2.05", "2.08")),
    "DAY-02": (faulty.ASSUMES_A_FULL_FILL, (38, "2", "5")),
    "DAY-03": (faulty.SHOWS_ITS_LIMIT, (44, "2.55", None)),
    "DAY-04": (faulty.FORGETS_FILLS, (38, "6", "10")),
    "DAY-05": (sends(59, 0), (59, "1", "0")),
    "DAY-06": (sends(40, 1), (40, "5", "1")),
    "DAY-07": (faulty.ReusesItsId, NEW_ID),
    "DAY-08": (faulty.NAMES_THE_FIRST_ID, WRONG_ORDER),
    "QUO-01": (faulty.FORGETS_FILLS, (135, "6", "10")),
    "QUO-02": (rejects(297, "5"), REJECT),
    "QUO-03": (sends(134, None), (134, "5", None)),
}


@pytest.fixture(scope="module")
def gateway():
    sessions = "".join(
        f'[[fix.sessions]]\ncomp_id = "{test_id}"\nrole = "market_maker"\nversion = "FIX.4.4"\n'
        for test_id in FAULTS
    )
    with launch(sessions) as launched:
        yield launched
        assert_no_fault(launched)


@pytest.mark.parametrize("test_id", load())
def test_a_faulty_client_fails(gateway, test_id):
    kind, expected = FAULTS[test_id]
    silent = expected == NO_RESEND_REQUEST

    result = take(gateway, test_id, test_id, kind, timeout_s=2 if silent else 20)

    failure = result.failure
    assert result.status == "failed"
    assert (failure.tag, failure.expected, failure.received) == expected
    assert failure.expected != failure.received
    assert result.steps[failure.step - 1].actor == "client"
