"""What an operator does from the console, seen from the FIX client's side."""

import pytest
from playwright.sync_api import expect

from tests.web.test_console import NORMAL, browser, gateway, listed, page, press, row, submit

__all__ = ["browser", "gateway", "page"]  # fixtures

pytestmark = pytest.mark.system


def carry_out(scope, page, button, confirm, values=()):
    press(scope, button)
    submit(page, confirm, values)
    expect(page.locator("dialog")).to_have_count(0)


def test_list_a_series_and_quote_it(gateway, page):
    series = "XYZ270618P00100000"
    page.goto(f"{gateway.url}/#/operator")
    press(page, "List a series…")
    submit(page, "List", {"OSI symbol": series, "House quotes": "ten at two"})
    expect(page.locator(".fault")).to_contain_text('should be a quote such as "10@1.00 x 10@1.10"')
    submit(page, "List", {"House quotes": f"{NORMAL}\n5@1.90 x -\n"})
    expect(page.locator(".ladder .price")).to_have_text(["2.10", "2.00", "1.90"])

    carry_out(page, page, "Away quote…", "Set", {"Bid": "2.05", "Bid size": "3", "Last sale": "2.07"})
    expect(page.locator(".book dd")).to_have_text(["3@2.05 x 10@2.10", "3@2.05 x -", "2.07"])
    carry_out(page, page, "Away quote…", "Set", {"Bid": ""})
    expect(page.locator(".book dd")).to_have_text([NORMAL, "- x -", "2.07"])
    carry_out(page, page, "House quotes…", "Set")
    expect(page.get_by_text("The book is empty.")).to_be_visible()


def test_halt_resume_and_force_open(gateway, page, connect):
    series, client = listed(gateway, 100, "10@1.00 x 10@4.00"), connect(gateway)

    def status():
        return gateway.api.get(f"/api/series/{series}")["status"]

    page.goto(f"{gateway.url}/#/market?series={series}")
    carry_out(page, page, "Halt", "Halt")
    assert status() == "halted"
    client.order(series, "buy", 1, "4.00")
    client.sync()
    carry_out(page, page, "Resume", "Resume")
    assert status() == "queuing"
    carry_out(page, page, "Force open", "Force open")
    assert status() == "open"

    page.get_by_role("link", name="Operator").click()
    for button, halted in (("Halt", True), ("Resume", False)):
        carry_out(row(page, "XYZ"), page, button, button)
        assert gateway.api.get("/api/classes/XYZ")["halted"] is halted


def test_parameters_change_only_where_they_were_edited(gateway, page):
    expected = gateway.api.get("/api/classes/XYZ")["parameters"]
    page.goto(f"{gateway.url}/#/operator")
    press(row(page, "XYZ"), "Parameters…")
    page.get_by_text("Fat finger").click()
    page.locator("[name='market_width.enabled']").select_option("false", force=True)
    submit(page, "Apply", {"period_ms": "soon", "amount": "0.60 up to 3.00, 5%"})
    expect(page.locator(".fault")).to_contain_text("drill_through.period_ms")
    submit(page, "Apply", {"period_ms": "250"})
    expect(page.locator(".notice")).to_have_text("Changed the parameters of class XYZ.")

    expected["market_width"]["enabled"] = False
    expected["drill_through"]["period_ms"] = 250
    expected["fat_finger"]["amount"] = [{"amount": "0.60", "up_to": "3.00"}, {"percent": 5}]
    assert gateway.api.get("/api/classes/XYZ")["parameters"] == expected


def test_cancel_correct_and_bust(gateway, page, connect):
    series, client = listed(gateway, 200, NORMAL), connect(gateway)
    client.order(series, "buy", 15, "2.10", cl_ord_id="amended")
    client.sync()
    page.goto(f"{gateway.url}/#/orders")
    order, trade = row(page.locator(".orders"), series), row(page.locator(".trades"), series)

    carry_out(order, page, "Cancel", "Cancel the order")
    assert [(report[150], report[11]) for report in client.sync()] == [("4", "amended")]
    expect(order).to_have_count(0)
    carry_out(trade, page, "Correct…", "Correct", {"Price": "2.08", "Size": "6"})
    assert [(report[20], report[31], report[32]) for report in client.sync()] == [("2", "2.08", "6")]
    carry_out(trade, page, "Bust", "Bust")
    assert [report[20] for report in client.sync()] == ["1"]
    expect(trade).to_contain_text("busted")

    expect(trade.locator(".party", has_text="resting")).to_contain_text("house")
    trade.locator(".party", has_text="incoming").get_by_role("link").click()
    expect(page.locator(".step.busted")).to_be_visible()


def test_log_out_and_set_sequence_numbers(gateway, page, connect):
    client = connect(gateway, "BROKER44")
    page.goto(f"{gateway.url}/#/sessions?comp_id=BROKER44")
    carry_out(page, page, "Log out", "Log out")
    assert "operator" in client.wait_disconnected()
    expect(row(page.locator(".sessions"), "BROKER44")).to_contain_text("logged off")

    numbers = {"Next inbound MsgSeqNum": "40", "Next outbound MsgSeqNum": "50"}
    carry_out(page, page, "Sequence numbers…", "Set", numbers)
    session = gateway.api.get("/api/sessions/BROKER44")
    assert (session["next_in"], session["next_out"]) == (40, 50)
