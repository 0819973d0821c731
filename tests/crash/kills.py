"""Kills a loaded gateway again and again, and audits it. A long run: python -m tests.crash.kills 200

A seed draws the requests and the delay before each kill. The kill races the load, so runs still differ.
"""

import argparse
import tempfile
import threading
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from random import Random

from gateway.client import Client, DisconnectedError
from gateway.errors import GatewayError
from gateway.fix.dialects import cboe_port_dictionary
from gateway.testing.launch import launch
from tests.conftest import assert_no_fault
from tests.crash import audit
from tests.crash.load import COPY, MARKET, PORT, SERIES, TRADERS, Load
from tests.crash.waiting import PATIENCE, until
from tests.mosquitto import Mosquitto
from tests.mqtt.subscriber import Subscriber

KILLS_A_FOLDER = 10


def survive(seed, kills, folder, *, mosquitto):
    """Odd seeds take the wall clock, and every other pair syncs its commits. Returns what was covered."""
    random, manual = Random(seed), seed % 2 == 0
    settings = f'{MARKET}[clock]\nmode = "{"manual" if manual else "wall"}"\n'
    settings += f"[journal]\nsync = {'true' if seed % 4 > 1 else 'false'}\n"
    clients = {
        name: Client(comp_id=name, version="FIX.4.4" if "44" in name else "FIX.4.2", timeout=PATIENCE)
        for name in (*TRADERS, COPY)
    }
    (dictionary := folder / "cboe.xml").write_text(cboe_port_dictionary.text())
    clients[PORT] = Client(
        comp_id=PORT, dictionary=dictionary, header={50: "A", 57: "TEST"}, timeout=PATIENCE
    )
    heard, counts = {name: [] for name in clients}, Counter(kills=kills)
    with ExitStack() as stack:
        if mosquitto:
            broker = stack.enter_context(Mosquitto(folder))
            subscriber = stack.enter_context(Subscriber(broker.port, "gateway/executions/#"))
            settings += f"[mqtt]\nembedded = false\nport = {broker.port}\n"
        for client in clients.values():
            stack.callback(client.disconnect)
        for left in range(kills, -1, -1):
            with launch(settings, folder / "data") as gateway:
                for client in clients.values():
                    client.port = gateway.fix_port
                    client.connect()
                if left == kills:
                    load = Load(random, clients, manual=manual)
                if not left or random.random() < 0.7:  # or the next kill may come during the resends
                    _audit(gateway, clients, heard)
                if left:
                    _trade_until_killed(gateway, load, random)
                elif mosquitto:
                    audit.check_mqtt(subscriber, heard)
                assert_no_fault(gateway)
                counts["auctions"] += len(gateway.logged("auction"))
    return _coverage(clients, heard) + counts


def _trade_until_killed(gateway, load, random):
    for _ in range(random.randint(0, 300)):
        load.step(gateway.api)
    killer = threading.Timer(random.uniform(0, 0.1), gateway.process.kill)
    killer.start()
    with suppress(DisconnectedError, GatewayError):
        for _ in range(2_000):
            load.step(gateway.api)
    killer.join()
    assert gateway.process.wait() == -9


def _audit(gateway, clients, heard):
    def news():
        count = sum(map(len, heard.values()))
        for name, client in clients.items():
            heard[name] += client.sync()
        return sum(map(len, heard.values())) - count

    def still_picture():
        """On the wall clock, a timer may fire between one question and the next."""
        news()
        news()
        held = gateway.api.get("/api/orders", params={"limit": 10_000})["orders"]
        trades = gateway.api.get("/api/trades", params={"limit": 10_000})["trades"]
        series = {symbol: gateway.api.get(f"/api/series/{symbol}") for symbol in SERIES}
        wire = {name: list(client.received) for name, client in clients.items()}
        return None if news() else (held, trades, series, wire)

    held, trades, series, wire = until(still_picture)
    audit.check_answers(clients, heard, wire)
    audit.check_trades(trades, heard)
    audit.check_risk(heard)
    audit.check_book(audit.open_orders(heard), held, series)


def _coverage(clients, heard):
    reports = [m for name in TRADERS for m in audit.reports_in(heard[name])]
    counts = Counter(m[58].partition(":")[0] for m in reports if 58 in m)
    sent = [m for client in clients.values() for m in client.sent if m.type in "DFGS"]
    counts["requests"] = sum(43 not in m for m in sent)
    counts["requests resent"] = sum(43 in m for m in sent)
    counts["reports"] = len(reports)
    counts["reports resent"] = sum(43 in m for m in reports)
    counts["fills"] = sum(map(audit.is_fill, reports))
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kills", type=int)
    parser.add_argument("--seed", type=int, default=0, help="of the first data folder")
    given, total = parser.parse_args(), Counter()
    for seed, done in enumerate(range(0, given.kills, KILLS_A_FOLDER), given.seed):
        print(f"seed {seed}: {done} kills so far", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            total += survive(seed, min(KILLS_A_FOLDER, given.kills - done), Path(folder), mosquitto=True)
    print("Nothing was lost or repeated.")
    for name, count in total.most_common():
        print(f"{count:>10,}  {name}")


if __name__ == "__main__":
    main()
