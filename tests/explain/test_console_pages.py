import pytest
from playwright.sync_api import expect

from tests.web.test_console import browser, page  # noqa: F401 - fixtures

pytestmark = pytest.mark.system

SERIES = "XYZ270618C00100000"
SETTINGS = f"""
clock = {{ mode = "manual", start = 2027-01-04T10:00:00-05:00 }}
[classes.XYZ]
quotes.{SERIES} = ["1@1.00 x 1@1.10"]
replenish_ms = 3_600_000
drill_through.max_duration_s = 0
"""


def test_the_console_pages_through_a_long_story(start, connect, page):  # noqa: F811
    gateway = start(SETTINGS)
    client = connect(gateway)
    client.order(SERIES, "buy", 2, cl_ord_id="long")
    client.sync()
    gateway.api.post("/api/clock/advance", {"ms": 500_000})

    page.goto(f"{gateway.url}/#/story?cl_ord_id=long")
    expect(page.get_by_text("Steps 254 to 754 are left out")).to_be_visible()
    page.get_by_role("link", name="From step 254").click()
    expect(page.get_by_text("Steps 754 to 1,004 are left out")).to_be_visible()
    page.get_by_role("link", name="First and latest").click()
    expect(page.get_by_text("Steps 254 to 754 are left out")).to_be_visible()
    page.goto(f"{gateway.url}/healthz")  # or the page would poll a gateway that has stopped
