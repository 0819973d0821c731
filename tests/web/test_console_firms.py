"""The console on a gateway that firms share: the other side, sessions, faults, risk, and a phone's width."""

import pytest
from playwright.sync_api import expect

from gateway.client import Client, ClientError
from tests.web.firms import OPERATOR, acme, gateway, operator, rival, series
from tests.web.test_console import HOSTILE, browser, page, press, row, submit
from tests.web.test_console_actions import carry_out

__all__ = ["acme", "browser", "gateway", "operator", "page", "rival", "series"]  # fixtures

pytestmark = pytest.mark.system

SCROLLS_SIDEWAYS = """() =>
    [document.documentElement, ...document.querySelectorAll(".scroll, .card, dialog")]
    .filter((each) => each.scrollWidth > each.clientWidth + 1)
    .map((each) => each.className || each.tagName)"""


def sign_in(page, gateway, view, token=OPERATOR):
    page.goto(f"{gateway.url}/#/{view}")
    submit(page, "Continue", {"Token": token})
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def test_the_operator_plays_the_other_side(gateway, page, acme, rival, series, connect):
    client = connect(gateway, acme.comp_id)
    client.order(series, "buy", 10, "2.05", cl_ord_id="worked")
    client.order(series, "buy", 1, "90.00", cl_ord_id="too high")
    client.sync()
    sign_in(page, gateway, f"orders?series={series}")
    orders = page.locator(".orders")

    carry_out(row(orders, "worked"), page, "Fill…", "Fill", {"Quantity": "3"})
    press(orders, "Order…")
    page.get_by_label("Side").select_option("sell")
    submit(page, "Send", {"Quantity": "2", "Price": "2.055"})
    expect(page.locator(".fault")).to_contain_text("price")
    submit(page, "Send", {"Price": "2.05"})
    expect(page.locator(".notice")).to_contain_text("is filled, 2 at 2.05.")
    press(orders, "Order…")
    page.get_by_label("Side").select_option("sell")
    page.get_by_label("Enter as").select_option(rival.comp_id)
    submit(page, "Send", {"Quantity": "5"})

    expect(row(page.locator(".trades"), rival.name)).to_contain_text(f"{acme.name} · {acme.comp_id}")
    assert [report.pick(32, 31) for report in client.sync()] == [(size, "2.05") for size in "325"]
    orders.get_by_role("link", name="Closed").click()
    expect(row(orders, "worked")).to_contain_text("filled")
    orders.get_by_role("link", name="Rejected").click()
    expect(row(orders, "too high")).to_contain_text("fat_finger")
    page.get_by_role("link", name="In certification").click()
    expect(page.get_by_text("Nothing has traded.")).to_be_visible()


def test_a_session_is_added_changed_and_removed(gateway, page, operator, connect):
    sign_in(page, gateway, "sessions")
    press(page, "Add…")
    page.get_by_label("Version").select_option("FIX.4.4")
    submit(page, "Add", {"CompID": "NEW44", "Firm": "NEWCO", "Password": "hunter2"})
    expect(page.locator("dialog pre")).to_contain_text("SenderCompID=NEW44")
    with page.expect_download() as download:
        submit(page, "Download")
    assert "BeginString=FIX.4.4\n" in download.value.path().read_text()
    with pytest.raises(ClientError):
        Client("127.0.0.1", gateway.fix_port, "NEW44", version="FIX.4.4", password="wrong").connect()
    expect(page.locator(".logons li").first).to_contain_text("NEW44 bad_password")

    expected = operator.get("/api/sessions/NEW44")["settings"] | {"max_order_size": 7}
    press(page, "Change…")
    page.get_by_text("Policies and limits").click()
    submit(page, "Apply", {"Largest order": "7"})
    expect(page.locator(".notice")).to_have_text("Changed NEW44.")
    assert operator.get("/api/sessions/NEW44")["settings"] == expected

    client = connect(gateway, "NEW44", password="hunter2")
    carry_out(page, page, "Remove", "Remove")
    assert "removed" in client.wait_disconnected()
    expect(row(page.locator(".sessions"), "NEW44")).to_have_count(0)


def test_a_firm_sees_itself_alone_and_injects_its_own_faults(gateway, page, acme, rival, series, connect):
    client = connect(gateway, acme.comp_id)
    rival.order(series, "sell", 1, "2.05")
    client.order(series, "buy", 1, "2.05", cl_ord_id="mine")
    client.sync()
    sign_in(page, gateway, "orders", acme.token)
    expect(page.locator(".trades .party").filter(has_text="resting")).to_have_text("contra resting")
    expect(page.get_by_role("link", name="Operator")).to_have_count(0)
    page.get_by_role("link", name="Sessions").click()
    expect(page.locator(".sessions .choice")).to_have_text([acme.comp_id])
    page.get_by_role("link", name=acme.comp_id).click()

    page.get_by_label("Search messages").fill("11=mine 35=8")
    expect(page.locator(".message")).to_have_count(2)
    with page.expect_download() as download:
        press(page, "Download messages")
    assert download.value.path().read_text().count("\x0111=mine\x01") == 3
    for name in ("Add…", "Change…", "Remove", "Advance…"):
        expect(page.get_by_role("button", name=name)).to_have_count(0)

    faults = {"Reject the next N orders": "1", "Garble a share, 0 to 1": "0.25"}
    carry_out(page, page, "Faults…", "Apply", faults)
    expect(page.locator(".faults")).to_contain_text("Faults: garble.share 0.25, reject_next 1")
    press(page, "Clear")
    expect(page.locator(".faults")).to_have_count(0)
    carry_out(page, page, "Disconnect", "Disconnect")
    client.wait_disconnected()
    carry_out(page, page, "Reset the firm…", "Reset")
    assert acme.api.get(f"/api/sessions/{acme.comp_id}")["next_out"] == 1
    press(page, "Sign out")
    expect(page.get_by_label("Token", exact=True)).to_be_visible()


def test_risk_the_log_and_the_market_are_reset_or_changed(gateway, page, operator, acme, series):
    operator.put(f"/api/risk/{acme.name}", {"limits": [{"volume": 2}]})
    acme.order(series, "buy", 2, "2.10")
    sign_in(page, gateway, "risk")
    card = page.locator(".risk", has_text=acme.name)
    expect(card.locator(".callout")).to_contain_text("risk_limit")
    expect(row(card.locator(".usage"), "XYZ").get_by_role("cell").nth(3)).to_have_text("2")
    carry_out(card, page, "Reset…", "Reset")
    expect(card.locator(".badge")).to_have_text("trading")
    acme.order(series, "buy", 1, "2.01")

    page.get_by_role("link", name="Operator").click()
    press(page, "Log…")
    page.get_by_label("Write each session's wire log").check()
    submit(page, "Apply")
    expect(page.locator(".notice")).to_have_text("Changed the log.")
    assert operator.get("/api/log")["wire"] is True
    carry_out(page, page, "Reset the market…", "Reset")
    assert operator.get("/api/orders")["orders"] == []


def test_nothing_scrolls_sideways_on_a_phone(gateway, page, acme, series, connect):
    client = connect(gateway, acme.comp_id)
    client.order(series, "buy", 1, "90.00")
    client.order(series, "buy", 15, cl_ord_id=HOSTILE)
    client.sync()
    page.set_viewport_size({"width": 390, "height": 844})
    sign_in(page, gateway, "operator")
    views = {
        "operator": ".classes td",
        f"market?series={series}": ".ladder",
        "orders?status=rejected": ".orders td.wrap",
        "risk": ".risk td",
        f"certification?comp_id={acme.comp_id}": ".script",
        f"sessions?comp_id={acme.comp_id}": ".message",
        f"orders?series={series}": ".orders td.end",
    }
    for view, drawn in views.items():
        page.goto(f"{gateway.url}/#/{view}")
        expect(page.locator(drawn).first).to_be_visible()
        assert page.evaluate(SCROLLS_SIDEWAYS) == [], view

    page.get_by_role("link", name=HOSTILE).click()
    label = page.locator(".chart .axis.price").first
    expect(label).to_be_visible()
    assert label.bounding_box()["height"] >= 10
    assert page.evaluate(SCROLLS_SIDEWAYS) == []
