import signal
import socket
import ssl
import subprocess
import sys
from decimal import Decimal

import pytest
import trustme

from gateway.client import (
    Client,
    ClientError,
    ConnectError,
    DisconnectedError,
    LogonError,
    Message,
    ReceiveTimeoutError,
)
from tests.client.peer import REPORT, Peer

SERIES = "XYZ270618C00100000"


@pytest.fixture
def peer():
    peer = Peer()
    yield peer
    peer.close()


@pytest.fixture
def client(peer):
    client = peer.log_on(Client(port=peer.port, password="sesame"))
    yield client
    client.disconnect()


def test_logon_carries_the_password_and_a_reset(peer, client):
    assert [peer.logon[tag] for tag in (35, 34, 49, 56, 108, 141, 554)] == [
        *("A", "1", "BROKER1", "GATEWAY", "30", "Y", "sesame")
    ]


def test_replace_and_cancel_repeat_the_order(peer, client):
    first = client.order(
        SERIES, "sell", 5, Decimal("2.30"), time_in_force="gtc", fields={21: None, 50: "DESK"}
    )
    second = client.replace(first, price="2.40")
    client.cancel(second)

    tags = (35, 41, 55, 54, 38, 40, 44, 59, 50)
    assert [tuple(map(peer.read().get, tags)) for _ in range(3)] == [
        ("D", None, SERIES, "2", "5", "2", "2.30", "1", "DESK"),
        ("G", first, SERIES, "2", "5", "2", "2.40", "1", "DESK"),
        ("F", second, SERIES, "2", "5", None, None, None, None),
    ]


def test_nested_groups_keep_their_order(peer, client):
    entries = [{299: "a", 55: SERIES, 132: "1.00"}, {299: "b", 55: SERIES, 133: "2.00"}]
    client.send("i", {117: "Q", 296: [{302: "1", 311: "XYZ", 304: 2, 295: entries}]})

    peer.read()
    assert [tag for tag, _ in peer.pairs[7:-1]] == [117, 296, 302, 311, 304, 295, 299, 55, 132, 299, 55, 133]


def test_sync_returns_what_came_before_the_heartbeat(peer, client):
    def script():
        request = peer.read()
        peer.send("8", REPORT)
        peer.send("0", {112: request[112]})
        peer.send("8", REPORT | {17: "E2"})

    assert [report[17] for report in peer.during(client.sync, script)] == ["E1"]
    assert client.receive()[17] == "E2"
    with pytest.raises(ReceiveTimeoutError):
        client.receive(0)


def test_a_report_outside_the_stock_dictionary_is_rejected(peer, client):
    peer.send("8", REPORT | {9730: "A"})

    assert peer.read()[371] == "9730"
    assert client.drain() == []
    assert [reject.pick(45, 371) for reject in client.rejects_sent] == [("2", "9730")]


def test_garbled_messages_are_ignored(peer, client):
    peer.wire.sendall(b"8=FIX.4.2\x019=5\x0135=0\x0110=000\x01" + b"\xff\xfe\x0110=000\x01")
    peer.send("8", REPORT)

    assert client.receive()[17] == "E1"


def test_an_idle_client_answers_a_test_request(peer, client):
    peer.send("1", {112: "there?"})

    assert peer.read()[112] == "there?"


def test_a_store_carries_sequence_numbers_and_messages_to_the_next_client(peer, tmp_path):
    first = peer.log_on(Client(port=peer.port, store=tmp_path))
    order = first.order(SERIES, "buy", 1)
    first.disconnect()

    second = peer.log_on(Client(port=peer.port, store=tmp_path))
    peer.send("2", {7: 2, 16: 2})

    resent = peer.read()
    second.disconnect()
    assert (peer.logon[34], peer.logon.get(141)) == ("3", None)
    assert (resent[11], resent[43]) == (order, "Y")


def test_a_refused_logon_gives_the_reason_and_skips_no_message(peer, client):
    def refuse():
        peer.accept()
        peer.send("5", {58: "wrong password"}, number=2)

    with pytest.raises(LogonError, match="refused the logon of BROKER1: wrong password"):
        peer.during(client.connect, refuse)
    peer.log_on(client)
    peer.send("8", REPORT)

    assert client.receive()[34] == "3"


def test_a_logout_ends_receiving_with_its_text(peer, client):
    peer.send("8", REPORT)
    peer.send("5", {58: "closing time"})

    assert client.wait_disconnected() == "closing time"
    assert client.receive().type == "8"
    with pytest.raises(DisconnectedError, match="closing time"):
        client.receive()


def test_close_logs_out(peer, client):
    peer.during(client.close, lambda: (peer.read(), peer.send("5", {})))

    assert [message.type for message in client.sent] == ["A", "5"]
    assert not client.logged_on


def test_a_closed_port_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1]
        with pytest.raises(ConnectError, match=f"cannot connect to 127.0.0.1:{port}"):
            Client(port=port).connect()


def test_a_missing_dictionary_is_named(peer, tmp_path):
    with pytest.raises(ClientError, match=r"absent\.xml"):
        Client(port=peer.port, dictionary=tmp_path / "absent.xml").connect()


def test_two_clients_share_a_comp_id_and_one_uses_tls_and_fix_44(client):
    authority = trustme.CA()
    server, trusting = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").configure_cert(server)
    authority.configure_trust(trusting)
    other = Peer("FIX.4.4", server)

    second = other.log_on(Client(port=other.port, version="FIX.4.4", tls=trusting))

    assert second.logged_on
    assert client.logged_on
    second.disconnect()
    other.close()


@pytest.mark.parametrize("text", ["a\x01b", "\udcff"])
def test_a_value_that_cannot_be_sent_is_refused(client, text):
    with pytest.raises(ValueError, match="tag 58"):
        client.send("D", {58: text})


def test_a_message_is_read_by_tag():
    message = Message("35=b\x01299=a\x01299=b=c\x01")

    assert (message.type, message[299], message.all(299), message.get(58)) == ("b", "a", ["a", "b=c"], None)


def test_ctrl_c_still_works_and_an_open_client_does_not_spoil_the_exit(peer):
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"from gateway.client import Client; Client(port={peer.port}).connect()\n"
        f"try: signal.raise_signal({signal.SIGINT:d})\n"
        "except KeyboardInterrupt: print('interrupted')"
    )
    done = peer.during(
        lambda: subprocess.run([sys.executable, "-c", code], capture_output=True, text=True),
        lambda: (peer.accept(), peer.send("A", {98: 0, 108: 30})),
    )

    assert (done.returncode, done.stdout, done.stderr) == (0, "interrupted\n", "")


@pytest.mark.parametrize(
    ("msg_type", "fields", "delivered"),
    [("3", {45: 1}, ["8", "3", "8"]), ("2", {7: 1, 16: 0}, ["8", "8"]), ("0", {}, ["8", "8"])],
)
def test_no_message_beyond_a_gap_skips_the_lost_report(peer, client, msg_type, fields, delivered):
    peer.send(msg_type, fields, number=3)
    while (asked := peer.read())[35] != "2":
        pass
    assert asked[7] == "2"

    peer.send("8", REPORT, number=2)
    peer.send("8", REPORT, number=4)
    assert [client.receive().type for _ in delivered] == delivered


def test_header_fields_go_on_every_message(peer):
    client = peer.log_on(Client(port=peer.port, header={50: "DESK", 57: "TEST"}))
    client.order("XYZ", "buy", 1, fields={50: "OTHER"})

    assert [(each[50], each[57]) for each in (peer.logon, peer.read())] == [
        ("DESK", "TEST"),
        ("OTHER", "TEST"),
    ]
    client.disconnect()
