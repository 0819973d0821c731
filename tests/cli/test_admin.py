"""`gateway admin` for firms, sessions, faults and the other side, against a real gateway."""

import json

import pytest
from click.testing import CliRunner

from gateway.cli.admin import admin as group
from tests.web.firms import OPERATOR, acme, gateway, operator, series

__all__ = ["acme", "gateway", "operator", "series"]  # fixtures


@pytest.fixture
def run(gateway):
    def run(line, token=OPERATOR, typed=None):
        options = ["--url", gateway.url, "--token", token]
        return CliRunner().invoke(group, [*line.split(), *options], input=typed, catch_exceptions=False)

    return run


@pytest.fixture
def admin(run):
    return lambda *args, **options: json.loads(run(*args, **options).stdout.strip())


def test_a_session_is_added_changed_and_removed(gateway, run, admin, connect):
    added = admin("session add C44 firm=1234 version=FIX.4.4 password=007 api_token=-", typed="typed\n")
    assert (added["firm"], added["version"]) == ("1234", "FIX.4.4")
    assert run("session quickfix C44", "typed").stdout == added["quickfix_settings"]
    client = connect(gateway, "C44", password="007")
    assert [each["msg_type"] for each in admin("messages C44 49=C44", "typed")["messages"]] == ["A"]
    assert run("messages C44 --log").stdout.count("\x0135=A\x01") == 2

    assert admin("session add COPY role=drop_copy copies=C44,RISKY1")["settings"]["copies"] == [
        "C44",
        "RISKY1",
    ]
    changed = admin("session change C44 password= max_order_size=9")
    assert (changed["has_password"], admin("session show C44")["settings"]["max_order_size"]) == (False, 9)
    assert [admin(f"session remove {name}")["removed"] for name in ("COPY", "C44")] == ["COPY", "C44"]
    client.wait_disconnected()
    assert admin("refused-logons --comp-id C44") == {"logons": []}


def test_the_other_side_is_played_and_a_firm_is_reset(admin, acme, series):
    order_id = admin(f"order {series} buy 10 2.05 --comp-id {acme.comp_id}", acme.token)["order_id"]
    assert admin(f"fill {order_id} --quantity 4 --price 2.01")["avg_price"] == "2.01"
    assert admin(f"order {series} sell 2 2.05 --tif ioc")["status"] == "filled"
    assert [trade["size"] for trade in admin("trades", acme.token)["trades"]] == [2, 4]
    admin(f"cancel {order_id}", acme.token)
    assert [order["cum_qty"] for order in admin("orders --status closed", acme.token)["orders"]] == [6]
    assert admin("reset", acme.token) == {"reset": "firm", "firm": acme.name}


def test_faults_risk_and_the_log(admin, acme):
    plan = admin(f"faults {acme.comp_id} delay_ms=20 drop.share=0.1 hold_pending=true", acme.token)
    assert (plan["delay_ms"], plan["drop"], plan["hold_pending"]) == (20, {"next": 0, "share": 0.1}, True)
    assert admin(f"faults {acme.comp_id}") == plan
    assert admin("faults --clear") == {"cleared": [acme.comp_id]}

    admin(f"risk {acme.name} max_notional=500.50 limits=[{{volume=9}}]")
    (firm,) = admin("risk", acme.token)["firms"]
    assert (firm["settings"]["max_notional"], firm["settings"]["limits"][0]["volume"]) == ("500.50", 9)
    assert admin(f"risk {acme.name} --reset --underlying XYZ")["firms"] == [firm]

    assert admin("log --orders notable --wire") == admin("log")
    assert (admin("log")["orders"], admin("log --no-wire")["wire"]) == ("notable", False)


@pytest.mark.parametrize(
    "line", ["faults", "faults A drop.next=1 --clear", "faults A drop", "risk --reset", "messages A x --log"]
)
def test_a_command_that_makes_no_sense_says_how_to_use_it(run, line):
    done = run(line)
    assert done.exit_code == 2
    assert "Usage:" in done.stderr
