"""The log, as ops read it."""

import json
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gateway.market.events import ExecType
from gateway.telemetry import order_lines
from tests.crash.venue import metric

SERIES = "XYZ270618C00100000"
SETTINGS = f"""
clock = {{ mode = "manual", start = 2027-01-04T10:00:00-05:00 }}
fix.sessions = [{{ comp_id = "BROKER1", password = "hunter2" }}]
classes.XYZ = {{ ticks = "penny_all", quotes = {{ {SERIES} = "1@2.00 x 1@2.10" }} }}
"""
ROOT = Path(__file__).parents[2]


def ids(line):
    return line["comp_id"], line["cl_ord_id"], line["order_id"], line["series"]


def test_each_line_about_an_order_names_it(start, connect):
    gateway = start(SETTINGS)
    client = connect(gateway, password="hunter2")
    client.order(SERIES, "buy", 1, "2.86", cl_ord_id="fat")
    client.order(SERIES, "buy", 2, cl_ord_id='say "hi"')
    rejected, accepted, *_ = client.sync()
    client.close()
    gateway.stop()

    (reject,), (fill,), (protection,) = (gateway.logged(event) for event in ("reject", "fill", "protection"))
    assert ids(reject) == ("BROKER1", "fat", rejected[37], SERIES)
    assert (reject["reason"], reject["rule"]) == ("fat_finger", "C2 Rule 5.34(c)(1)(A)")
    assert ids(fill) == ids(protection) == ("BROKER1", 'say "hi"', accepted[37], SERIES)
    assert (fill["price"], fill["size"]) == ("2.10", 1)
    assert (protection["reason"], protection["price"]) == ("drill_through", "2.20")
    assert protection["numbers"]["iteration"] == 1
    assert [line["reason"] for line in gateway.logged("logout")] == ["client_logout"]
    assert (
        gateway.logged("logon")[0]["comp_id"] == gateway.logged("quickfix_event")[0]["comp_id"] == "BROKER1"
    )
    assert gateway.logged()[-1]["event"] == "stopped"


def live_a_life(client):
    first = client.order(SERIES, "buy", 3, "2.00", cl_ord_id="A", time_in_force="gtc")
    client.cancel(client.replace(first, price="2.10", cl_ord_id="B"), cl_ord_id="C")
    client.cancel("unknown")
    client.sync()


def test_the_default_level_tells_an_orders_whole_life(start, connect):
    gateway = start(SETTINGS)
    live_a_life(connect(gateway, password="hunter2"))
    gateway.stop()

    lines = [line for line in gateway.logged() if line.get("order_id")]
    keys = ("event", "level", "cl_ord_id", "orig_cl_ord_id", "price", "cum_qty", "leaves_qty")
    assert [tuple(map(line.get, keys)) for line in lines] == [
        ("order_accepted", "info", "A", None, "2.00", 0, 3),
        ("order_replaced", "info", "B", "A", "2.10", 0, 3),
        ("fill", "info", "B", None, "2.10", 1, 2),
        ("order_cancelled", "info", "C", "B", "2.10", 1, 0),
    ]
    assert len({line["order_id"] for line in lines}) == 1
    assert (lines[0]["order_type"], lines[0]["time_in_force"], lines[0]["quantity"]) == ("limit", "gtc", 3)


@pytest.mark.parametrize(("orders", "expected"), [("notable", ["fill", "cancel_reject"]), ("none", [])])
def test_a_setting_turns_the_order_lines_down_and_not_the_metrics(start, connect, orders, expected):
    gateway = start(f'log.orders = "{orders}"\n{SETTINGS}')
    live_a_life(connect(gateway, password="hunter2"))

    assert metric(gateway, "gateway_execution_reports_total", exec_type="new") == 1
    assert metric(gateway, "gateway_rejects_total", reason="unknown_order") == 1
    assert [line["event"] for line in gateway.logged() if "cl_ord_id" in line] == expected


def test_the_fullest_log_holds_no_password(start, connect):
    gateway = start('log = { level = "debug", fix_messages = true }\n' + SETTINGS)
    client = connect(gateway, password="hunter2")
    client.cancel(client.order(SERIES, "buy", 1, "1.00", fields={554: "hunter2"}))
    client.sync()
    gateway.stop()

    assert len(gateway.logged("order_accepted")) == len(gateway.logged("order_cancelled")) == 1
    assert "|554=***|" in gateway.logged("fix_message")[0]["message"]
    assert "hunter2" not in json.dumps(gateway.logged())


@pytest.mark.parametrize(("on_terminal", "expected"), [(True, b"\x1b["), (False, b'{"timestamp":')])
def test_a_terminal_gets_coloured_text_and_a_pipe_gets_json(tmp_path, on_terminal, expected):
    ours, theirs = pty.openpty() if on_terminal else os.pipe()
    ports = {f"GATEWAY_{name}__PORT": "0" for name in ("FIX", "MQTT", "HTTP")}
    command = [sys.executable, "-m", "gateway", "run", "--data-dir", tmp_path]
    with subprocess.Popen(command, stdout=theirs, stderr=subprocess.PIPE, env=os.environ | ports) as process:
        os.close(theirs)
        try:
            greeting = b""
            while b"another terminal" not in greeting and (line := process.stderr.readline()):
                greeting += line
            first = os.read(ours, 100)
        finally:
            process.terminate()
    os.close(ours)

    assert first.startswith(expected)
    assert b"TargetCompID GATEWAY" in greeting
    assert b"SenderCompID BROKER1" in greeting


def test_the_docs_list_every_event():
    source = "".join(path.read_text() for path in (ROOT / "gateway").rglob("*.py"))
    calls = r"(?:log\.\w+\)?|get_logger\(\)\.\w+|\.fail|\._reject(?=\(\"\w*reject\"))\(\s*\"(\w+)\""
    events = set(re.findall(calls, source))
    events |= {*re.findall(r'_line\([^,]+, "(\w+)"', (ROOT / "gateway/telemetry/event_lines.py").read_text())}
    events |= {order_lines.NAMES[each] for each in ExecType}
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "logs.md").read_text()))

    assert {"logon", "logout", "mqtt_lost", "journal_failed"} <= events
    assert events - documented == set()


@pytest.mark.parametrize("form", ["json", "text"])
def test_a_clients_text_stays_within_its_line(form):
    script = rf"""
import structlog
from gateway.settings.log import LogSettings
from gateway.telemetry import logs
logs.configure(LogSettings(format="{form}"))
structlog.get_logger().warning("garbled", text="one\ntwo\x1b[2J", path="\udcff")
"""
    (line,) = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True
    ).stdout.splitlines()
    assert b"\x1b" not in line
    assert rb"one\ntwo" in line
    assert rb"\udcff" in line
