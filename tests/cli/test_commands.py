"""The commands of a new user's first five minutes, and the operator's, each as a real process."""

import json
import os
import re
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from gateway.settings import demo
from gateway.testing.launch import launch
from tests.mosquitto import free_port

SERIES = demo.series(datetime.now(UTC).date())


@pytest.fixture(scope="module")
def gateway():
    with launch('clock.mode = "manual"') as gateway:
        yield gateway


def command(*args, gateway=None):
    ports = (
        {}
        if gateway is None
        else {"FIX": gateway.fix_port, "MQTT": gateway.mqtt_port, "HTTP": gateway.http_port}
    )
    environment = os.environ | {"COLUMNS": "300"} | {f"GATEWAY_{k}__PORT": str(v) for k, v in ports.items()}
    return {"args": [sys.executable, "-m", "gateway", *map(str, args)], "env": environment, "text": True}


def run(*args, gateway=None):
    done = subprocess.run(**command(*args, gateway=gateway), capture_output=True, timeout=120, check=False)
    assert "Traceback" not in done.stderr
    return done


def test_the_demo_plays_the_four_examples():
    done = run("demo")
    a, b, c, d = re.split(r"Example [A-D]: ", done.stdout)[1:]

    assert done.returncode == 0
    assert "NBBO 1.95 x 3.65 is wide; displayed at benchmark 2.30 for 500 ms (C2 Rule 5.34(a)(6))" in a
    assert "NBBO 1.95 x 3.75 is wide; displayed at benchmark 2.30" in b
    assert re.findall(r"order 1 +(\w+) +1 at ([\d.]+)", c) == [
        ("filled", "7.00"),
        ("displayed", "7.90"),
        ("filled", "8.00"),
    ]
    assert re.findall(r"market +(\S+ x \S+)", d)[-2:] == ["5@3.00 x 12@3.20", "5@3.00 x 7@3.20"]


@pytest.mark.parametrize(
    ("args", "status", "said"),
    [
        ("buy 11", 0, ["filled    10 at 2.10", "displayed 1 at 2.20  drill_through:", "still open"]),
        ("sell 1 --price 2.00 --tif ioc --raw", 0, ["|150=0|", "|150=2|"]),
        ("buy 1 --series wide", 0, ["displayed 1 at 1.40  wide_market:"]),
        ("sell 1 --series no-bid", 0, ["displayed 1 at 0.01  no_bid:"]),
        ("buy 1 --series no-offer --tif ioc", 1, ["rejected  no_offer:"]),
        ("buy 1 --price 1.00 --tag 211=5 --comp-id BROKER44", 1, ["rejected  unsupported:", "(tag 211)"]),
        ("buy 9 --price 1.00 --display 2 --route --reprice once --self-trade both --raw", 0, ["|111=2|"]),
        ("buy 500 --price 2.25 --all-or-none --tif ioc --risk-reset S", 0, ["cancelled fok:"]),
        ("sell 1 --price 2.00 --post-only", 1, ["rejected  post_only:"]),
        ("buy 1 --price abc", 1, ["rejected", "(tag 44)"]),
    ],
)
def test_order_shows_its_reports(gateway, args, status, said):
    done = run("order", *args.split(), "--wait", "0", gateway=gateway)

    assert done.returncode == status
    assert [text for text in said if text not in done.stdout] == []


def test_order_names_the_demo_series_for_a_misspelt_one(gateway):
    done = run("order", "buy", 1, "--series", "widee", gateway=gateway)

    assert done.returncode == 2
    assert "normal, wide, no-bid or no-offer" in done.stderr


def test_watch_follows_executions_and_prices(gateway, connect):
    arguments = command("watch", "executions/MM2", "status", "--count", 2, gateway=gateway)
    with subprocess.Popen(**arguments, stdout=subprocess.PIPE) as watcher:
        try:
            assert watcher.stdout.readline().split() == ["status", "online"]
            connect(gateway, "MM2").order(SERIES["normal"], "buy", 3, "1.00", cl_ord_id="w1")
            assert watcher.stdout.read().split() == ["executions/MM2", "#1", "w1", "new,", "3", "left"]
        finally:
            watcher.kill()

    shown = json.loads(
        run("watch", f"md/{SERIES['no-offer']}/bbo", "--json", "--count", 1, gateway=gateway).stdout
    )
    assert shown["payload"]["nbbo"] == {"bid": "8.00", "bid_size": 10, "ask": None, "ask_size": 0}


@pytest.mark.parametrize(
    "args", ["order buy 1 --port {}", "watch --port {}", "admin show --url 127.0.0.1:{}"]
)
def test_with_no_gateway_a_command_says_so_in_a_line(args):
    port = free_port()
    done = run(*args.format(port).split())

    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert f"127.0.0.1:{port}" in done.stderr


def test_admin_carries_out_each_action(start, connect):
    gateway, series = start('clock.mode = "manual"'), SERIES["normal"].replace("C00100", "P00100")

    def admin(*args):
        done = run("admin", *args, gateway=gateway)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    assert admin("list", series, "--quote", "5@2.00 x 5@2.10")["bbo"]["ask"] == "2.10"
    changed = admin("set", "XYZ", "drill_through.buffer=0.25", "wide_market.enabled=false")["parameters"]
    assert (changed["drill_through"]["buffer"], changed["wide_market"]["enabled"]) == ("0.25", False)
    client = connect(gateway)
    client.order(series, "buy", 6)
    assert client.sync()[-1][44] == "2.35"
    (order,) = admin("orders", "--comp-id", "BROKER1")["orders"]
    assert admin("cancel", order["order_id"])["status"] == "cancelled"
    trade_id = admin("trades")["trades"][0]["trade_id"]
    assert admin("correct", trade_id, "--size", 4)["size"] == 4
    assert admin("bust", trade_id)["busted"] is True
    assert [report.pick(20, 14) for report in client.sync()] == [("0", "5"), ("2", "4"), ("1", "0")]
    assert admin("away", series, "--bid", "2.05")["nbbo"]["bid"] == "2.05"
    assert admin("halt", "XYZ")["halted"] is True
    assert admin("resume", "XYZ")["halted"] is False
    assert admin("sequence", "BROKER2", "--next-in", 7)["next_in"] == 7
    refused = run("admin", "open", series, gateway=gateway)
    assert (refused.returncode, refused.stderr) == (
        1,
        f"Error: nothing in {series} is waiting to open in a session\n",
    )


def test_check_config_names_every_mistake(tmp_path):
    path = tmp_path / "gateway.toml"
    path.write_text('venue = "C3"\n[fix]\nprot = 1\n[classes.XYZ.drill_through]\nperiod_ms = 3001\n')

    done = run("check-config", path)

    assert done.returncode == 2
    keys = [line.split(": ")[1] for line in done.stderr.splitlines()]
    assert keys == ["venue", "fix.prot", "classes.XYZ.drill_through.period_ms"]


@pytest.mark.parametrize(("ask", "status"), [("2.10", 0), ("two", 2)])
def test_check_config_reads_the_chain_too(tmp_path, ask, status):
    (tmp_path / "chain.csv").write_text(f"symbol,bid,ask\n{SERIES['normal']},2.00,{ask}\n")
    (tmp_path / "gateway.toml").write_text('classes.XYZ.chain = "chain.csv"')

    done = run("check-config", tmp_path / "gateway.toml")

    assert done.returncode == status
    assert ("classes.XYZ.chain: line 2" in done.stderr) == bool(status)


@pytest.mark.parametrize(("version", "comp_id"), [("FIX.4.2", "BROKER1"), ("FIX.4.4", "BROKER44")])
def test_quickfix_loads_the_written_dictionary(gateway, connect, tmp_path, version, comp_id):
    path = Path(tmp_path, "dictionary.xml")
    run("dictionary", "--version", version, "--out", path)

    client = connect(gateway, comp_id, dictionary=path)
    client.order(SERIES["normal"], "buy", 1, "1.00")

    assert client.receive()[150] == "0"
    assert 'number="22017"' in path.read_text()


def test_help_lists_commands_that_all_load():
    names = re.findall(r"^  ([a-z-]+)  ", run("--help").stdout.partition("Commands:")[2], re.MULTILINE)

    assert {"run", "check-config", "demo", "certify"} <= set(names)
    assert [run(name, "--help").returncode for name in names] == [0] * len(names)


def test_order_speaks_as_cboes_port_requires(tmp_path):
    settings = tmp_path / "gateway.toml"
    settings.write_text('fix.sessions = [{ comp_id = "ACME", dialect = "cboe_strict" }]')
    with launch(settings.read_text()) as gateway:
        done = run("order", "buy", 11, "--config", settings, "--wait", 0, gateway=gateway)

    assert (done.returncode, done.stderr) == (0, "")
    for said in ("accepted  buy 11", "filled    10 at 2.10", "displayed 1 at 2.20", "cancel_on_disconnect"):
        assert said in done.stdout
