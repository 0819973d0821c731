import json
import re
from xml.etree import ElementTree

import pytest

from gateway.testing.launch import launch
from tests.certification import faulty
from tests.certification.candidates import take

MARKUP = "<script>alert(1)</script>\x07"


@pytest.fixture(scope="module")
def files():
    """The reports of a session with one pass and one failure, whose client has put markup in a tag."""
    with launch() as gateway:
        take(gateway, "BROKER1", "SES-07")
        take(gateway, "BROKER1", "ORD-01", faulty.sends(44, MARKUP))
        return {
            name: gateway.api.request("GET", f"/api/certification/sessions/BROKER1/{name}").text
            for name in ("report.html", "report.json", "junit.xml")
        }


def test_the_page_needs_no_other_file_and_shows_a_clients_text_as_text(files):
    page = files["report.html"]

    assert re.findall(r"<(?:script|link|img|iframe)|src=|href=|url\(", page) == []
    assert "expected 2.05, received &lt;script&gt;alert(1)&lt;/script&gt;" in page
    assert "BROKER1 is not certified: 1 of 51 mandatory tests passed, and 0 of 18 optional" in page
    assert "dropped by the test" in page
    assert "|35=2|" in page


def test_the_json_has_each_failure_and_message(files):
    report = json.loads(files["report.json"])
    tests = {test["id"]: test for test in report["tests"]}

    failure = tests["ORD-01"]["failure"]
    assert (failure["step"], failure["tag"], failure["expected"], failure["received"]) == (
        2,
        44,
        "2.05",
        MARKUP,
    )
    assert [step["status"] for step in tests["ORD-01"]["steps"]][:3] == ["done", "failed", "pending"]
    assert [each["msg_type"] for each in tests["SES-07"]["messages"] if each["fault"]] == ["8"]
    assert tests["QUO-01"]["applies_to"] == "for sessions whose role is market_maker"
    assert (report["format"], report["version"], report["certified"]) == (1, "FIX.4.2", False)


def test_junit_counts_a_mandatory_test_that_was_not_taken_as_an_error(files):
    suites = ElementTree.fromstring(files["junit.xml"])

    counts = [suites.get(name) for name in ("tests", "failures", "errors", "skipped")]
    assert counts == ["73", "1", "49", "22"]
    assert "tag 44 (Price): expected 2.05" in suites.find(".//failure").get("message")
