import json
import re
from xml.etree import ElementTree

import pytest

from gateway.certification.catalogue import load
from gateway.testing.launch import launch
from tests.certification import faulty
from tests.certification.candidates import OwnBooksOnly, take

MARKUP = "<script>alert(1)</script>\x1b[2J\x07\x7f\x9b\u202e\r"
SPELT_OUT = r"<script>alert(1)</script>\x1b[2J\x07\x7f\x9b\u202e\r"


class Sloppy(OwnBooksOnly):
    """Its cancel has another quantity than its order, an old TransactTime, and control characters.

    It then uses that ClOrdID again in another series, and leaves out TransactTime.
    """

    def send(self, message):
        sloppy = {38: "9999", 60: "20200102-03:04:05", 58: MARKUP}
        super().send(message | sloppy if message[35] == "F" else message)
        if message[35] == "F":
            other = {55: "XYZ270618C00100000", 54: "1", 38: "1", 40: "1"}
            super().send({35: "D", 11: message[11], **other})


@pytest.fixture(scope="module")
def files():
    """The reports of a session with two passes and one failure, whose client has put markup in a tag."""
    with launch() as gateway:
        take(gateway, "BROKER1", "SES-07")
        take(gateway, "BROKER1", "ORD-04", Sloppy)
        take(gateway, "BROKER1", "ORD-01", faulty.sends(44, MARKUP))
        return {
            name: gateway.api.request("GET", f"/api/certification/sessions/BROKER1/{name}").text
            for name in ("report.html", "report.json", "junit.xml")
        }


def test_the_page_needs_no_other_file_and_shows_a_clients_text_as_text(files):
    page = files["report.html"]

    assert re.findall(r"<(?:script|link|img|iframe)|src=|href=|url\(", page) == []
    assert ", received &lt;script&gt;alert(1)&lt;/script&gt;" in page
    assert "BROKER1 is not certified: 2 of 51 mandatory tests passed" in page
    assert "dropped by the test" in page
    assert "|35=2|" in page


def test_the_json_has_each_failure_and_message(files):
    report = json.loads(files["report.json"])
    tests = {test["id"]: test for test in report["tests"]}

    failure = tests["ORD-01"]["failure"]
    assert (failure["step"], failure["tag"], failure["received"]) == (2, 44, SPELT_OUT)
    assert tests["ORD-01"]["steps"][1]["say"].endswith(f" at {failure['expected']}.")
    assert [step["status"] for step in tests["ORD-01"]["steps"]][:3] == ["done", "failed", "pending"]
    assert [each["msg_type"] for each in tests["SES-07"]["messages"] if each["fault"]] == ["8"]
    assert tests["QUO-01"]["applies_to"] == "for sessions whose role is market_maker"
    assert (report["format"], report["version"], report["certified"]) == (1, "FIX.4.2", False)


def test_no_control_character_reaches_a_report(files):
    decoded = json.dumps(json.loads(files["report.json"]), ensure_ascii=False)

    for text in files.values():
        assert {each for each in text if not each.isprintable()} == {"\n"}
        assert "x1b[2J" in text
    assert "\\u001b" not in decoded


def test_a_warning_names_its_tag_and_message_and_fails_nothing(files):
    (test,) = (each for each in json.loads(files["report.json"])["tests"] if each["id"] == "ORD-04")
    warnings = {(each["code"], each["tag"]): each for each in test["warnings"]}

    assert test["status"] == "passed"
    assert {key for key in warnings if key[0] != "cboe_reject"} == {
        ("missing_tag", 60),
        ("reused_cl_ord_id", 11),
        ("order_mismatch", 38),
        ("stale_transact_time", 60),
    }
    assert "|35=F|" in warnings["order_mismatch", 38]["message"]
    assert warnings["cboe_reject", 77]["count"] == 3
    for name in ("report.html", "junit.xml"):
        assert "TransactTime (60)" in files[name]


def test_junit_counts_a_mandatory_test_that_was_not_taken_as_an_error(files):
    suites = ElementTree.fromstring(files["junit.xml"])

    counts = [suites.get(name) for name in ("tests", "failures", "errors", "skipped")]
    assert counts == [str(len(load())), "1", "48", str(len(load()) - 51)]
    assert "tag 44 (Price): expected 2." in suites.find(".//failure").get("message")
