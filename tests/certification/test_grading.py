import pytest

from gateway.certification.attempt.grading import Grader
from gateway.certification.catalogue.pattern import read_pattern
from gateway.market.series import parse_series

SYMBOL = "CT0001270618C00012000"
ORDER = {35: "D", 34: "2", 11: "A", 55: SYMBOL, 54: "1", 38: "10", 40: "2", 44: "2.30"}
LIMIT = "35=D 54=1 38=10 40=2 44=2.30"
BY_PARTS = {55: "CT0001", 200: "202706", 205: "18", 201: "1", 202: "12"}


@pytest.fixture
def grader():
    return Grader(parse_series(SYMBOL))


def graded(grader, pattern, changes):
    message = {tag: value for tag, value in {**ORDER, **changes}.items() if value is not None}
    miss = grader.grade(read_pattern(pattern), message)
    return miss and (miss.tag, miss.expected, miss.received)


@pytest.mark.parametrize(
    "changes",
    [
        {38: "10.0", 44: "2.300"},
        {44: "02.3"},
        {59: "0", 1: "ACCOUNT", 21: "1"},
        BY_PARTS,
        {**BY_PARTS, 202: "12.000"},
        {**BY_PARTS, 200: None, 205: None, 541: "20270618"},
        {**BY_PARTS, 200: "20270618", 205: None},
    ],
)
def test_other_spellings_of_the_same_order_pass(grader, changes):
    assert graded(grader, LIMIT, changes) is None


@pytest.mark.parametrize(
    ("changes", "failure"),
    [
        ({35: "F"}, (35, "D (NewOrderSingle)", "F (OrderCancelRequest)")),
        ({44: "2.31"}, (44, "2.30", "2.31")),
        ({44: "NaN"}, (44, "2.30", "NaN")),
        ({38: "1e1"}, (38, "10", "1e1")),
        ({34: "x"}, (34, "a sequence number", "x")),
        ({38: None}, (38, "10", None)),
        ({54: "01"}, (54, "1", "01")),
        ({59: "3"}, (59, "0", "3")),
        ({11: None}, (11, "an ID that has not been used", None)),
        ({55: "XYZ"}, (55, f"{SYMBOL} or CT0001", "XYZ")),
        ({55: "X" * 99}, (55, f"{SYMBOL} or CT0001", "X" * 80 + "...")),
        ({55: "CT0001"}, (200, "202706", None)),
        ({**BY_PARTS, 201: "0"}, (201, "1", "0")),
        ({**BY_PARTS, 202: "11"}, (202, "12", "11")),
    ],
)
def test_a_wrong_order_fails_on_the_tag_at_fault(grader, changes, failure):
    assert graded(grader, LIMIT, changes) == failure


def test_a_cancel_may_name_the_root_alone(grader):
    assert graded(grader, "35=F", {35: "F", 55: "CT0001"}) is None


def test_an_id_may_not_be_used_twice_unless_the_step_says_so(grader):
    grader.remember("first", "from_client", ORDER)

    assert graded(grader, LIMIT, {}) == (11, "an ID that has not been used", "A")
    assert graded(grader, f"{LIMIT} 11={{first.11}}", {}) is None


@pytest.mark.parametrize(
    ("terms", "passing", "failing", "expected"),
    [
        ("47=M,N", {47: "N"}, {}, "M or N"),
        ("47=C", {}, {47: "F"}, "C"),
        ("1=-", {}, {1: "X"}, "no such tag"),
        ("1=*", {1: "X"}, {}, "any value"),
        ("1=AC*", {1: "ACME"}, {1: "BAC"}, "text that starts with AC"),
        ("58=close:*", {58: "X: close: over"}, {58: "at_close: near"}, "text that starts with close:"),
        ("18=f", {18: "G f"}, {18: "G"}, "f"),
        ("40=5", {40: "1", 59: "7"}, {40: "1"}, "5"),
    ],
)
def test_each_form_of_value(grader, terms, passing, failing, expected):
    assert graded(grader, f"35=D {terms}", passing) is None
    assert graded(grader, f"35=D {terms}", failing)[1] == expected


@pytest.mark.parametrize(
    ("trans_type", "exec_type", "written"),
    [("0", "1", "F"), ("0", "2", "F"), ("1", "2", "H"), ("2", "2", "G"), ("3", "1", "I"), ("0", "4", "4")],
)
def test_one_pattern_fits_the_reports_of_both_versions(grader, trans_type, exec_type, written):
    pattern = read_pattern(f"35=8 150={written}")

    assert grader.compare(pattern, {35: "8", 20: trans_type, 150: exec_type}) is None
    assert grader.compare(pattern, {35: "8", 150: written}) is None


def test_a_failure_reads_as_a_sentence(grader):
    miss = grader.grade(read_pattern(LIMIT), {35: "3", 58: "Bad value"})

    assert str(miss) == (
        'tag 35 (MsgType): expected D (NewOrderSingle), received 3 (Reject), with the Text "Bad value"'
    )
