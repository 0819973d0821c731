"""Each file in config/ runs as it is, but for the clock, the ports and the data folder."""

import json
from pathlib import Path

import aiomqtt
import pytest

from gateway.settings.load import load
from tests.mosquitto import Mosquitto

CONFIG = Path(__file__).parents[2] / "config"
XYZ, WIDE_XYZ = "XYZ610617C00100000", "XYZ611216C00120000"
SPX = "SPX610617C06000000"
HOUR_MS = 3_600_000


@pytest.fixture
def run(start):
    def run(name, **environment):
        # A launched gateway reads a copy of its settings, in another folder.
        if "XYZ" in (classes := load(CONFIG / name, {}).classes):
            environment["GATEWAY_CLASSES__XYZ__CHAIN"] = str(classes["XYZ"].chain)
        return start((CONFIG / name).read_text(), environment=environment)

    return run


def clock_at(eastern):
    return {"GATEWAY_CLOCK__MODE": "manual", "GATEWAY_CLOCK__START": f"{eastern}-05:00"}


def advance(gateway, hours):
    gateway.api.post("/api/clock/advance", {"ms": int(hours * HOUR_MS)})


def buy(client, series, price=None, **options):
    client.order(series, "buy", 1, price, **options)
    return client.sync()


def fills(reports):
    return [report[31] for report in reports if report[150] == "2"]


@pytest.mark.parametrize(
    ("name", "comp_id", "wide_market_rule"),
    [
        ("c1.toml", "CBOE", "C1 Rule 5.34(a)(5)"),
        ("c2.toml", "CTWO", "C2 Rule 5.34(a)(6)"),
        ("bzx.toml", "BATS", "BZX Rule 21.17(a)(6)"),
        ("edgx.toml", "EDGX", "EDGX Rule 21.17(a)(8)"),
    ],
)
def test_an_exchange_keeps_its_hours_and_cites_its_rules(run, connect, name, comp_id, wide_market_rule):
    gateway = run(name, **clock_at("2040-01-09T09:00:00"))
    client = connect(gateway, target_comp_id=comp_id)
    assert gateway.logged("series_expired") == []

    assert [report[150] for report in buy(client, XYZ, "4.05")] == ["0"]
    advance(gateway, 1)
    assert fills(client.sync()) == ["4.05"]
    assert wide_market_rule in buy(client, WIDE_XYZ)[-1][58]
    advance(gateway, 8)
    client.sync()
    assert buy(client, XYZ, "4.05")[-1][58].startswith("closed:")


def test_spx_trades_overnight_and_in_curb_on_c1(run, connect):
    gateway = run("c1.toml", **clock_at("2040-01-09T21:00:00"))
    client = connect(gateway, target_comp_id="CBOE")

    assert fills(buy(client, SPX, "52.60", fields={22017: "A"})) == ["52.60"]
    assert buy(client, XYZ, "4.05", fields={22017: "A"})[-1][58].startswith("closed:")
    advance(gateway, 19.5)
    assert fills(buy(client, SPX, "52.60", fields={22017: "B"})) == ["52.60"]


def test_no_two_files_share_a_data_folder():
    folders = [load(file, {}).data_dir.resolve() for file in CONFIG.glob("*.toml")]
    assert len(set(folders)) == len(folders) == 6
    assert {folder.parent for folder in folders} == {CONFIG.resolve().parent / "gateway-data"}


def test_the_two_gateways_fit_on_one_machine():
    one, other = (load(file, {}) for file in CONFIG.glob("shared_broker_*.toml"))
    assert len({one.fix.port, one.http.port, other.fix.port, other.http.port}) == 4
    assert (one.mqtt.host, one.mqtt.port) == (other.mqtt.host, other.mqtt.port)


@pytest.mark.system
async def test_two_gateways_share_one_mosquitto(tmp_path, run, connect):
    with Mosquitto(tmp_path) as broker:
        async with aiomqtt.Client("127.0.0.1", broker.port) as subscriber:
            await subscriber.subscribe("options/+/executions/BROKER1", qos=1)
            for name, own, price, other in (("equities", XYZ, "4.05", SPX), ("indexes", SPX, "52.60", XYZ)):
                gateway = run(f"shared_broker_{name}.toml", GATEWAY_MQTT__PORT=str(broker.port))
                client = connect(gateway, target_comp_id=name.upper())
                assert fills(buy(client, own, price)) == [price]
                assert buy(client, other, price)[-1][58].startswith("unknown_series:")

            heard = []
            while len(heard) < 6:
                message = await anext(subscriber.messages)
                body = json.loads(message.payload)
                heard.append((message.topic.value.split("/")[1], body["seq"], body["status"], body["series"]))

    assert sorted(heard) == [
        ("equities", 1, "new", XYZ),
        ("equities", 2, "filled", XYZ),
        ("equities", 3, "rejected", SPX),
        ("indexes", 1, "new", SPX),
        ("indexes", 2, "filled", SPX),
        ("indexes", 3, "rejected", XYZ),
    ]
