import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import pytest
from click.testing import CliRunner

from gateway.cli.chain import chain
from gateway.client import Client
from gateway.http_client import ApiError
from gateway.testing.launch import launch

SAMPLE = Path(__file__).parents[2] / "config" / "sample_quotedata.csv"
SETTINGS = """
clock = { mode = "manual", start = 2027-01-04T10:00:00-05:00 }
fix.sessions = [{ comp_id = "BROKER1" }]
[classes.XYZ]
ticks = "penny_all"
"""
CALL = "XYZ610617C00105000"
CALL_QUOTE = {"bid": "1.95", "bid_size": 10, "ask": "2.02", "ask_size": 10}


@pytest.fixture(scope="module")
def gateway():
    with launch(SETTINGS) as running:
        yield running


def load(gateway, path):
    return CliRunner().invoke(chain, ["load", str(path), "--url", gateway.url])


def bbo(gateway, series):
    return gateway.api.get(f"/api/series/{series}")["bbo"]


def spx_table():
    """51 weeks of 200 strikes, of which the first week has expired. In each, 26 puts have no bid."""
    header = SAMPLE.read_text().splitlines()[:4]
    rows = []
    for week in range(51):
        day = date(2027, 1, 1) + timedelta(weeks=week)
        stem = f"{'SPXW' if week % 4 else 'SPX'}{day:%y%m%d}"
        for number in range(200):
            strike, bid = 4_000 + 10 * number, 10 * (200 - number)
            call = f"{stem}C0{strike}000,0,0,{bid},{bid + 1}.5,0,0.2,0.5,0,0"
            put = f"{stem}P0{strike}000,0,0,{number if number > 25 else 0},{number}.4,0,0.2,-0.5,0,0"
            rows.append(f"{day:%a %b %d %Y},{call},{strike}.00,{put}")
    return "\n".join(header + rows)


def test_a_loaded_chain_trades_and_outlasts_a_crash(tmp_path):
    with launch(SETTINGS, tmp_path) as gateway:
        assert load(gateway, SAMPLE).stdout.splitlines() == [
            "Listed 16 series in XYZ.",
            "Without a bid: 2",
            "Without an offer: 1",
        ]
        load(gateway, SAMPLE)
        assert [line["listed"] for line in gateway.logged("operator_action")][:1] == ["16"]
        gateway.kill()

    with launch(SETTINGS, tmp_path) as gateway, Client("127.0.0.1", gateway.fix_port, "BROKER1") as client:
        assert bbo(gateway, CALL) == CALL_QUOTE
        client.order(CALL, "buy", 2)
        assert [(r[150], r.get(31)) for r in client.sync()][-1] == ("2", "2.02")


def test_a_gateway_killed_during_a_load_starts_with_the_whole_chain(tmp_path):
    rows = "".join(f"ABC270618C{strike:05d}000,1,2\n" for strike in range(1, 8_001))
    with launch(SETTINGS, tmp_path) as gateway, ThreadPoolExecutor(1) as pool:
        loading = pool.submit(gateway.api.post, "/api/chains", content=rows)
        while not (loading.done() or gateway.api.get("/api/series", params={"limit": 1})["total"]):
            pass
        gateway.kill()

    with launch(SETTINGS, tmp_path) as gateway:
        assert gateway.api.get("/api/series", params={"limit": 1})["total"] == 8_000


def test_a_chain_in_the_settings_is_listed_at_start():
    with launch(f"{SETTINGS}chain = '{SAMPLE}'") as gateway:
        assert bbo(gateway, CALL) == CALL_QUOTE


def test_a_chain_the_size_of_spxs_loads_with_progress(gateway, tmp_path):
    path = tmp_path / "spx_quotedata.csv"
    path.write_text(spx_table(), "utf-16")

    result = load(gateway, path)

    assert result.stdout.splitlines() == [
        "Listed 20,000 series in SPX.",
        "Without a bid: 1,300",
        "Expired, and skipped: 400",
    ]
    assert re.search(r"Reading rows: [\d,]+ of 10,200|Listing series: [\d,]+ of 20,000", result.stderr)
    assert bbo(gateway, "SPXW270108P04300000") == {
        "bid": "30.00",
        "bid_size": 10,
        "ask": "30.40",
        "ask_size": 10,
    }
    assert gateway.api.get("/api/chains/progress")["stage"] is None


def test_a_bad_row_is_named_and_nothing_is_listed(gateway, tmp_path):
    path = tmp_path / "bad.csv"
    path.write_text("symbol,bid,ask\nABC270618C00100000,1,2\nABC270618P00100000,3,2\n")

    assert str(load(gateway, path).exception).splitlines() == [
        f"nothing was listed from {path}:",
        "line 3: ABC270618P00100000: the bid 3.00 is above the ask 2.00",
    ]
    with pytest.raises(ApiError, match="not listed"):
        bbo(gateway, "ABC270618C00100000")


def test_an_empty_body_is_an_error(gateway):
    with pytest.raises(ApiError, match="the file is empty") as error:
        gateway.api.post("/api/chains", content=b"")

    assert (error.value.status, error.value.code) == (422, "bad_chain")
