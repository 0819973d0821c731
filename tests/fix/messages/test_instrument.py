"""Every way to name a series."""

import pytest

from tests.fix.raw import cause

SERIES = "XYZ270702P00012500"
PARTS = {55: "XYZ", 200: "202707", 205: "02", 201: "0", 202: "12.5"}
BY_DATE = {**PARTS, 200: None, 205: None, 541: "20270702"}


@pytest.fixture(autouse=True)
def _listed(venue):
    venue.api.put(f"/api/series/{SERIES}")


@pytest.mark.parametrize(
    "named",
    [PARTS, BY_DATE, {**PARTS, 205: "2", 202: "012.5000"}, {**PARTS, 541: "20270702", 167: "OPT"},
     {**PARTS, 200: "20270702", 205: None}],
    ids=str,
)  # fmt: skip
def test_parts_come_back_in_the_versions_own_tags(broker, other, by_version, named):
    broker.order(SERIES, "buy", 1, "2.00", fields=named)
    reports = broker.sync()
    other.order(SERIES, "sell", 1, "2.00")
    assert [report.pick(55, 39) for report in other.sync()] == [(SERIES, "0"), (SERIES, "2")]
    expected = ("XYZ", "202707", "0", "12.5", *by_version(("02", None), (None, "20270702")))
    assert [each.pick(55, 200, 201, 202, 205, 541) for each in reports + broker.sync()] == [expected] * 2


@pytest.mark.parametrize(
    "named", [{55: SERIES}, {55: "XYZ   270702P00012500"}, {**PARTS, 55: SERIES}], ids=str
)
def test_an_osi_symbol_comes_back_as_it_was_sent(broker, named):
    broker.order(SERIES, "buy", 1, "2.00", fields=named)
    assert [ack.pick(150, 55, 200) for ack in broker.sync()] == [("0", named[55], None)]


@pytest.mark.parametrize(
    ("named", "code", "tag"),
    [
        *(({**PARTS, tag: None}, "missing_field", str(tag)) for tag in (200, 205, 201, 202)),
        ({**PARTS, 205: "31", 200: "202706"}, "bad_field", "200 with 205"),
        ({**PARTS, 200: "20270", 205: "702"}, "bad_field", "200"),
        ({**PARTS, 541: "20270709"}, "bad_field", "205"),
        ({**BY_DATE, 205: "9"}, "bad_field", "205"),
        ({**BY_DATE, 541: "20271301"}, "bad_field", "541"),
        ({**PARTS, 202: "12.5001"}, "bad_field", "202"),
        ({**PARTS, 202: "-12.5"}, "bad_field", "202"),
        ({**PARTS, 201: "1"}, "unknown_series", "55"),
        ({201: "1"}, "bad_field", "201"),
        ({541: "20270709"}, "bad_field", "541"),
    ],
    ids=str,
)
def test_a_faulty_name_is_refused_by_its_tag(broker, named, code, tag):
    broker.order(SERIES, "buy", 1, "2.00", fields=named)
    assert [cause(reject) for reject in broker.sync()] == [(code, tag)]
