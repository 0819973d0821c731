"""A broker takes a test from the console, with its own FIX client."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.web.test_console import HOSTILE, browser, gateway, page, press

__all__ = ["browser", "gateway", "page"]  # fixtures

pytestmark = pytest.mark.system


def test_fail_a_test_and_retake_it(gateway, page, connect, tmp_path):
    client = connect(gateway, "BROKER2")
    page.goto(f"{gateway.url}/#/certification?comp_id=BROKER2")
    page.get_by_role("link", name="ORD-04").click()
    expect(page.locator(".script")).to_contain_text("Send a Day limit order to buy <size> at <price>.")

    def order(button, short_by=0, **options):
        press(page, button)
        expect(page.locator(".prompt")).to_contain_text("Send a Day limit order to buy")
        size, price = re.search(r"buy (\d+) at (\d\.\d\d)", page.locator(".prompt").inner_text()).groups()
        series = page.locator(".prompt .series").inner_text()
        return series, size, client.order(series, "buy", int(size) - short_by, price, **options)

    _, size, _ = order("Start", short_by=1, cl_ord_id=HOSTILE)
    expect(page.locator(".failure dd")).to_have_text(["38", size, str(int(size) - 1)])
    expect(page.locator(".log")).to_contain_text(f"|11={HOSTILE}|")
    expect(page.locator(".warnings")).to_contain_text("SenderSubID")

    series, _, second = order("Retake")
    expect(page.locator(".prompt")).to_contain_text("Cancel what is open")
    client.cancel(second)
    expect(page.locator(".prompt")).to_contain_text("Offer all that you have bought")
    expect(page.locator(".script")).to_contain_text("Another firm sells you <first>.")
    expect(page.locator(".log")).not_to_contain_text("|14=")
    client.order(series, "sell", int(client.sync()[-1][14]), "2.60")
    expect(page.locator(".outcome")).to_have_text("Passed at attempt 2.")
    expect(page.locator(".script")).to_contain_text(re.compile(r"Another firm sells you \d+\."))
    expect(page.locator(".earlier")).to_contain_text(f"expected {size}, received")
    with page.expect_download() as download:
        press(page, "report.json")
    assert json.loads(download.value.path().read_text())["mandatory"]["passed"] == 1
    with page.expect_download() as download:
        press(page, "symbols.csv")
    assert series in download.value.path().read_text()

    page.get_by_role("link", name="Next test").click()
    press(page, "Start")
    press(page, "Stop")
    expect(page.locator(".failure")).to_contain_text("The test was stopped.")

    with page.expect_download() as download:
        press(page, "report.html")
    download.value.save_as(tmp_path / "report.html")
    page = page.context.new_page()
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "report.html").as_uri())
    page.locator("#ORD-04 summary").click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("#ORD-04 .message code").first.bounding_box()["width"] > 300
