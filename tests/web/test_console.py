"""What the console shows, in headless Chromium against a real gateway."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from gateway.http_client import Api
from gateway.testing.launch import launch

pytestmark = pytest.mark.system

SETTINGS = """
clock = { mode = "manual", start = 2027-01-04T10:00:00-05:00 }
[classes.XYZ]
ticks = "penny_all"
drill_through.buffer = 0.25
wide_market = { width = 1.50, benchmark_buffer = 0.75 }
"""
NORMAL = "10@2.00 x 10@2.10"
WIDE = "10@1.95 x 10@3.65"
PATIENCE_MS = 25_000
HOSTILE = "<img src=x onerror=alert(1)>'\"&amp;#?/%2F+</td>"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "these tests need chromium on the PATH"
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def gateway():
    with launch(SETTINGS) as running:
        yield running


@pytest.fixture
def page(browser):
    """Fails its test on a script's error, an alert, a breach of the policy, or a request to another site."""
    faults, origins = [], set()
    with browser.new_context(viewport={"width": 1440, "height": 900}, color_scheme="light") as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda alert: (faults.append(alert.message), alert.dismiss()))
        page.on("console", lambda line: "Failed to load resource" in line.text or faults.append(line.text))
        page.on("request", lambda request: origins.add(request.url.split("/")[2]))
        yield page
        assert faults == []
        assert len(origins - {""}) == 1  # a downloaded file has no host


def listed(gateway, strike, *quotes):
    series = f"XYZ270618C{strike:05}000"
    gateway.api.put(f"/api/series/{series}", {"quotes": quotes})
    return series


def row(scope, text):
    return scope.get_by_role("row").filter(has_text=text)


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def submit(page, button, values=()):
    for label, value in dict(values).items():
        page.locator("dialog").get_by_label(label, exact=True).fill(value)
    press(page.locator("dialog"), button)


def test_series_are_marked_and_filtered(gateway, page, connect):
    markets = (NORMAL, WIDE, "- x 10@0.20", "10@8.00 x -", NORMAL, "10@1.00 x 10@4.00")
    series = [listed(gateway, 100 + number, quote) for number, quote in enumerate(markets)]
    gateway.api.post(f"/api/series/{series[4]}/halt")
    client = connect(gateway)
    client.order(series[5], "buy", 1)
    client.sync()

    page.goto(gateway.url)
    page.get_by_label("Search series").fill("c0010")
    expect(page.get_by_text("6 of 6 series")).to_be_visible()
    for number, marks in {0: [], 1: ["wide"], 2: ["no bid"], 3: ["wide", "no offer"]}.items():
        expect(row(page, series[number]).locator(".badge")).to_have_text(marks)
    for chip, number in {"No bid": 2, "Halted": 4, "Drilling": 5}.items():
        page.get_by_role("link", name=chip).click()
        expect(row(page, series[0])).to_have_count(0)
        expect(row(page, series[number]).locator(".marks")).to_contain_text(chip.lower())


def test_the_ladder_has_offers_above_bids(gateway, page):
    series = listed(gateway, 200, NORMAL, "20@1.95 x 30@2.25", "5@1.95 x -")
    page.goto(f"{gateway.url}/#/market?series={series}")
    expect(page.locator(".ladder .price")).to_have_text(["2.25", "2.10", "2.00", "1.95"])
    expect(page.locator(".ladder .size span")).to_have_text(["30", "10", "10", "25"])
    expect(page.locator(".ladder .size small").last).to_have_text("2 orders")


def test_an_order_drills_through_a_wide_market(gateway, page, connect):
    series, client = listed(gateway, 300, WIDE), connect(gateway)
    gateway.api.put(f"/api/series/{series}/away", {"last_sale": "2.30"})
    client.order(series, "buy", 10, cl_ord_id="driller")
    client.sync()

    page.goto(f"{gateway.url}/#/story")
    page.get_by_label("ClOrdID").fill("driller")
    page.keyboard.press("Enter")
    expect(page.locator(".stage.applied")).to_contain_text("width: 3.65 - 1.95 = 1.70, at least 1.50")
    expect(page.locator(".stage.applied")).to_contain_text("C2 Rule 5.34(a)(6)")
    press(page, "+0.5 s")
    expect(page.locator(".callout")).to_contain_text("drilling through at 2.55: iteration 2")
    press(page, "Advance…")
    submit(page, "Advance", {"Amount": "5"})

    expect(page.locator("g.fill text")).to_have_text("10 at 3.65")
    expect(page.locator("g.benchmark text")).to_have_text("benchmark 2.30")

    def heights(selector):
        line = page.locator(selector).get_attribute("d")
        return [float(y) for y in re.findall(r"(?:^M[\d.]+ |V)([\d.]+)", line)]

    [benchmark], [fill] = heights("g.benchmark path"), heights("g.fill path")
    shown = [2.30 + 1.35 * (benchmark - y) / (benchmark - fill) for y in heights(".line.order")]
    assert shown == pytest.approx([2.30, 2.55, 2.80, 3.05, 3.30, 3.55], abs=0.005)
    assert set(heights(".line.ask")) == {fill}


def test_a_story_for_each_order_that_had_the_cl_ord_id(gateway, page, connect):
    for comp_id, series in {"BROKER1": listed(gateway, 310, NORMAL), "BROKER2": "XYZ270618P00999000"}.items():
        client = connect(gateway, comp_id)
        client.order(series, "buy", 1, "2.10", cl_ord_id="twice")
        client.sync()

    page.goto(f"{gateway.url}/#/story?cl_ord_id=twice")
    expect(page.locator(".step.rejected")).to_be_visible()
    page.locator(".chips").get_by_text("BROKER1").click()
    expect(page.locator(".step.fill")).to_contain_text("Filled 1 at 2.10")
    page.goto(f"{gateway.url}/#/story?cl_ord_id=never")
    expect(page.locator(".empty")).to_contain_text("no order with ClOrdID 'never'")


def test_clients_text_stays_text(gateway, page, connect):
    series, client = listed(gateway, 400, NORMAL), connect(gateway)
    client.order(series, "buy", 1, "2.01", cl_ord_id=HOSTILE, fields={58: "<b>left\u202eright</b>"})
    client.sync()

    page.goto(f"{gateway.url}/#/orders")
    press(row(page, series), "Cancel")
    expect(page.locator("dialog")).to_contain_text(HOSTILE)
    page.keyboard.press("Escape")
    page.get_by_role("link", name=HOSTILE).click()
    expect(page.get_by_role("heading", name=HOSTILE)).to_be_visible()
    page.get_by_role("link", name="BROKER1").click()
    message = page.locator(".message").filter(has_text="35=D").filter(has_text=series)
    message.locator("summary").click()
    expect(row(message, "ClOrdID").get_by_role("cell")).to_have_text(["11", "ClOrdID", HOSTILE, ""])
    expect(row(message, "Side").get_by_role("cell")).to_have_text(["54", "Side", "1", "buy"])
    expect(row(message, "Text")).to_contain_text("<b>left\\u{202e}right</b>")
    expect(page.locator("main img, main b")).to_have_count(0)


def test_polling_keeps_focus_selection_and_typing(gateway, page):
    series = listed(gateway, 502, NORMAL)
    page.goto(f"{gateway.url}/#/market?q=C0050&series={series}")
    link = page.get_by_role("link", name=series)
    link.focus()
    link.select_text()
    earlier = listed(gateway, 501, NORMAL)
    expect(page.locator(".series .choice")).to_have_text([earlier, series])
    expect(link).to_be_focused()
    assert page.evaluate("getSelection().toString()") == series

    press(page, "Away quote…")
    page.keyboard.type("2.0")
    gateway.api.put(f"/api/series/{series}/away", {"ask": "2.08", "ask_size": 7})
    expect(page.locator(".book .facts")).to_contain_text("- x 7@2.08")
    page.keyboard.type("5")
    expect(page.get_by_label("Bid", exact=True)).to_have_value("2.05")


def test_the_keyboard_alone_finds_a_series(gateway, page):
    series = listed(gateway, 600, NORMAL)
    page.goto(gateway.url)
    expect(page.get_by_label("Search series")).to_be_visible()
    page.keyboard.type("/c00600")
    expect(page.get_by_text("1 of 1 series")).to_be_visible()
    for _ in range(page.locator(".chips a").count() + 1):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name=series)).to_be_visible()


def test_the_theme_follows_the_system_until_it_is_chosen(gateway, page):
    def dark():
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return max(map(int, re.findall(r"\d+", colour))) < 128

    page.goto(gateway.url)
    assert not dark()
    page.emulate_media(color_scheme="dark")
    assert dark()
    press(page, "Switch between light and dark")
    page.reload()
    assert not dark()


def test_the_reference_has_every_route(gateway, page):
    paths = gateway.api.get("/openapi.json")["paths"]
    page.goto(f"{gateway.url}/docs")
    expect(row(page.locator("article", has_text="POST /api/clock/advance"), "ms")).to_contain_text("required")
    headings = set(page.locator("article h3").all_inner_texts())
    assert {f"{method.upper()} {path}" for path in paths for method in paths[path]} <= headings


def test_a_token_an_outage_and_a_return(start, page, tmp_path):
    token = "pässword-of-the-console"
    settings = f'http.token = "{token}"\n{SETTINGS}'
    first = start(settings, tmp_path)
    policy = page.goto(f"{first.url}/docs").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    expect(page.get_by_role("heading", name="GET /healthz")).to_be_visible()

    page.get_by_role("link", name="Console").click()
    submit(page, "Continue", {"Token": "wrong"})
    expect(page.locator(".fault")).to_have_text("The gateway does not know that token.")
    submit(page, "Continue", {"Token": token})
    expect(page.get_by_text("No series is listed.")).to_be_visible()
    page.get_by_role("link", name="Certification").click()
    page.get_by_role("link", name="BROKER1").click()
    page.reload()
    with page.expect_download() as download:
        press(page, "junit.xml")
    assert "<testsuite" in download.value.path().read_text()

    first.stop()
    expect(page.get_by_role("alert")).to_contain_text("The gateway has not answered since")
    expect(page.locator(".checklist")).to_be_visible()
    second = start(settings, tmp_path, {"GATEWAY_HTTP__PORT": str(first.http_port)})
    with Api(second.url, token) as api:
        api.post("/api/clock/advance", {"ms": 60_000})
    expect(page.locator("header time")).to_have_text("10:01:00.000 ET")
    expect(page.get_by_role("alert")).to_be_hidden()


def test_twenty_thousand_series_come_a_page_at_a_time(start, page, tmp_path):
    rows = (f"XYZ270618C{strike:05}000,{2 if strike % 16 else 0},2.10" for strike in range(1, 20_001))
    chain = tmp_path / "chain.csv"
    chain.write_text("\n".join(["symbol,bid,ask", *rows]))
    page.goto(f"{start(SETTINGS).url}/#/operator")
    press(page, "Load a chain…")
    page.get_by_label("File").set_input_files(chain)
    submit(page, "Load")
    expect(page.locator(".notice")).to_have_text("Listed 20,000 series in XYZ.")

    sizes = []
    page.on("response", lambda response: sizes.append(int(response.headers["content-length"])))
    page.get_by_role("link", name="Market").click()
    page.get_by_role("link", name="Next").click()
    expect(page.get_by_text("100 of 20,000 series")).to_be_visible()
    expect(page.locator(".series .choice")).to_have_text([f"XYZ270618C{n:05}000" for n in range(51, 101)])
    page.get_by_role("link", name="No bid").click()
    expect(page.get_by_text("50 of 1,250 series")).to_be_visible()
    page.get_by_label("Search series").fill("c1999")
    expect(page.get_by_text("No series matches.")).to_be_visible()
    page.get_by_label("Search series").fill("c1998")
    expect(page.locator(".series .choice")).to_have_text(["XYZ270618C19984000"])
    assert max(sizes) < 20_000
