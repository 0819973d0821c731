"""Starting and stopping the real process."""

import signal
import socket

import psutil
import pytest

from tests.crash.venue import CALL, MARKET, has_ended, metric, open_ids, publisher_of, reconnect, refusal
from tests.crash.waiting import PATIENCE, until


@pytest.mark.parametrize("section", ["fix", "http", "mqtt"])
def test_a_port_in_use_is_one_clear_line(section):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = refusal(MARKET, environment={f"GATEWAY_{section.upper()}__PORT": str(port)})
    assert line.startswith(f"cannot listen for {section.upper()} on 127.0.0.1:{port}: address already in use")
    assert f"{section}.port" in line


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_logs_clients_out_and_stops_everything(start, connect, tmp_path, number):
    gateway = start(MARKET, tmp_path)
    clients, publisher = [connect(gateway), connect(gateway, "BROKER44")], publisher_of(gateway)
    clients[0].order(CALL, "buy", 1, "2.00", cl_ord_id="kept")
    clients[0].sync()

    gateway.process.send_signal(number)
    assert gateway.process.wait(PATIENCE) == 0
    assert not publisher.is_running()
    for client in clients:
        assert "stopping: the gateway is stopping" in client.wait_disconnected()
    assert [line["reason"] for line in gateway.logged("logout")] == ["stopping"] * 2
    assert [line for line in gateway.logged() if line["level"] != "info"] == []
    assert (gateway.logged()[-1]["event"], gateway.errors()) == ("stopped", "")

    gateway = start(MARKET, tmp_path)
    assert [reconnect(client, gateway) for client in clients] == [[], []]
    assert open_ids(gateway) == ["kept"]
    assert gateway.logged("recovered")[0]["open_orders"] == 1


def test_it_listens_on_loopback_only_and_no_child_outlives_a_kill(start, connect):
    gateway = start()
    connect(gateway).sync()
    publisher = publisher_of(gateway)
    sockets = psutil.Process(gateway.process.pid).net_connections() + publisher.net_connections()
    assert {tuple(each.laddr) for each in sockets if not each.raddr} == {
        ("127.0.0.1", port) for port in (gateway.fix_port, gateway.http_port, gateway.mqtt_port)
    }

    gateway.kill()
    until(lambda: has_ended(publisher))


def test_the_metrics_count_what_happened(start, connect):
    gateway = start(MARKET)
    client = connect(gateway)
    client.order(CALL, "buy", 1)
    client.order(CALL, "buy", 5, "2.00")
    client.order(CALL, "sell", 3, "2.00")
    client.sync()

    assert metric(gateway, "gateway_execution_reports_total", exec_type="new") == 2
    assert metric(gateway, "gateway_execution_reports_total", exec_type="fill") == 2
    assert metric(gateway, "gateway_rejects_total", reason="no_offer") == 1
    assert metric(gateway, "gateway_protections_total", reason="no_offer") == 1
    assert metric(gateway, "gateway_trades_total") == 1
    assert metric(gateway, "gateway_contracts_traded_total") == 3
    assert metric(gateway, "gateway_open_orders") == 1
    assert metric(gateway, "gateway_session_logged_on", comp_id="BROKER1") == 1
    assert metric(gateway, "gateway_session_logged_on", comp_id="BROKER2") == 0
