"""SecurityDefinitionRequest and SecurityListRequest."""

import pytest

from tests.fix.inquiries.reading import entries
from tests.fix.raw import cause

PUT = "SPXW270716P04999500"
MANY = [f"MANY270618C{strike:05d}000" for strike in range(1, 251)]


@pytest.mark.parametrize(
    "named",
    [{55: PUT}, {55: "SPXW  270716P04999500"}, {55: "SPXW", 200: "202707", 205: 16, 201: 0, 202: "4999.50"}],
)
def test_a_definition_gives_the_terms_of_a_series(asker, by_version, named):
    asker.send("c", {320: "R", 321: 0, **named})
    (answer,) = asker.sync()
    assert answer.pick(35, 320, 323, 55, 167, 200, 201, 202, 231) == (
        ("d", "R", "1", PUT, "OPT", "202707", "0", "4999.5", "100")
    )
    assert answer.pick(205, 393, 541, 461, 311) == by_version(
        ("16", "1", None, None, None), (None, None, "20270716", "OPXXXX", "SPX")
    )


def test_a_definition_can_be_copied_into_an_order(asker, series):
    asker.send("c", {320: "R", 321: 1, 55: series})
    (answer,) = asker.sync()
    named = {tag: answer.get(tag) for tag in (55, 461, 167, 200, 205, 541, 201, 202)}
    asker.cancel(asker.order(series, "buy", 1, "1.00", fields=named))
    assert [report[150] for report in asker.sync()] == ["0", "4"]


@pytest.mark.parametrize(
    ("named", "code", "result"),
    [
        ({55: "XYZ270618P00100000"}, "unknown_series", "6"),
        ({55: "NONE"}, "unknown_series", "6"),
        ({55: "SPX", 167: "CS"}, "unknown_series", "6"),
        ({55: "not a symbol"}, "unknown_series", "6"),
        ({48: "123456789", 22: 1}, "missing_field", "5"),
        ({55: "SPX", 321: 9}, "unsupported", "5"),
        ({55: PUT, 201: 1}, "bad_field", "5"),
    ],
)
def test_a_definition_of_what_is_not_listed_is_rejected(asker, named, code, result):
    asker.send("c", {320: "R", 321: 0, **named})
    (answer,) = asker.sync()
    assert (answer.pick(35, 320, 323), cause(answer)[0]) == (("d", "R", result), code)


def test_the_only_security_type_is_the_option(asker, by_version):
    asker.send("c", {320: "R", 321: 2})
    assert [each.pick(323, 167) for each in asker.sync()] == [(by_version("3", "1"), "OPT")]


def test_a_list_on_4_2_is_definitions_in_fragments(log_on):
    asker = log_on("ASKER", "FIX.4.2")
    asker.send("c", {320: "R", 321: 3, 55: "MANY"})
    answers = [asker.receive() for _ in range(3)]
    assert [each.pick(323, 393, 146) for each in answers] == [("4", "250", n) for n in ("100", "100", "50")]
    assert len({each[322] for each in answers}) == 3
    assert [symbol for each in answers for symbol in each.all(311)] == MANY
    assert entries(answers[0], 311)[0] == (
        {311: MANY[0], 310: "OPT", 313: "202706", 314: "18", 315: "1", 316: "1", 436: "100"}
    )


def test_a_list_of_definitions_on_4_4_has_one_for_each_series(log_on):
    asker = log_on("ASKER")
    asker.send("c", {320: "R", 321: 3, 55: "SPXW", 201: 0})
    assert [each.pick(323, 55) for each in asker.sync()] == [("1", "SPXW270618P05000000"), ("1", PUT)]


def security_list(asker, fields):
    asker.send("x", {320: "L", **fields})
    fragments = [asker.receive()]
    while fragments[-1][893] == "N":
        fragments.append(asker.receive())
    return fragments


def test_a_security_list_comes_in_fragments(log_on, exchange):
    asker = log_on("ASKER")
    fragments = security_list(asker, {559: 4})
    listed = [symbol for each in fragments for symbol in each.all(55)]
    total = sum(each["series"] for each in exchange.api.get("/api/classes")["classes"])
    assert len(set(listed)) == len(listed) == total
    assert {*MANY, PUT} <= set(listed)
    assert {each.pick(35, 320, 560, 393) for each in fragments} == {("y", "L", "0", str(total))}
    assert {each[146] for each in fragments[:-1]} == {"100"}
    assert asker.sync() == []


@pytest.mark.parametrize(
    ("criteria", "expected"),
    [
        ({559: 0, 55: "SPX"}, ["SPX270617C05000000", "SPXW270618C05000000", "SPXW270618P05000000", PUT]),
        ({559: 0, 55: "SPXW", 200: "202706"}, ["SPXW270618C05000000", "SPXW270618P05000000"]),
        ({559: 0, 55: "SPX", 541: "20270617"}, ["SPX270617C05000000"]),
        ({559: 0, 55: "SPX", 202: "4999.500"}, [PUT]),
        ({559: 0, 711: [{311: "SPX"}], 201: 1}, ["SPX270617C05000000", "SPXW270618C05000000"]),
        ({559: 1, 167: "OPT", 461: "OPXXXX"}, ["SPXW270618P05000000", PUT]),
        ({559: 0, 55: PUT}, [PUT]),
    ],
)
def test_a_security_list_is_narrowed_by_each_tag_that_is_given(log_on, criteria, expected):
    (answer,) = security_list(log_on("ASKER"), criteria)
    assert sorted(answer.all(55)) == expected


@pytest.mark.parametrize(
    ("criteria", "result", "code"),
    [({559: 1, 167: "FUT"}, "2", "unknown_series"), ({559: 2, 460: 5}, "1", "unsupported")],
)
def test_an_empty_security_list_says_why(log_on, exchange, criteria, result, code):
    (answer,) = security_list(log_on("ASKER"), criteria)
    assert answer.pick(560, 393, 146) == (result, "0", None)
    assert exchange.logged("inquiry_rejected")[-1]["reason"] == code


def test_a_drop_copy_may_ask_for_securities_but_has_no_orders(log_on):
    copy = log_on("COPY")
    copy.send("c", {320: "R", 321: 0, 55: PUT})
    copy.send("AF", {584: "M", 585: 7})
    assert [each.pick(35, 380) for each in copy.sync()] == [("d", None), ("j", "3")]


def test_cboes_port_answers_no_inquiry(log_on):
    client = log_on("CBOE", "FIX.4.2")
    client.send("c", {320: "R", 321: 0, 55: PUT})
    assert [each.pick(35, 372, 380) for each in client.sync()] == [("j", "c", "3")]
