"""Accounts, TLS, and the ACL that the manual gives."""

import re
import ssl
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
import trustme

from tests.crash.venue import CALL, MARKET, metric, publisher_of, refusal
from tests.crash.waiting import until
from tests.mosquitto import Mosquitto, program
from tests.mqtt.subscriber import RefusedError, Subscriber

MANUAL = Path(__file__).parents[2] / "docs" / "mqtt.md"


@pytest.fixture
def broker(tmp_path):
    """With TLS, and a password for each user that is its name after `secret-`."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "broker.pem")
    (tmp_path / "acl").write_text(re.search(r"```acl\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    users = ("gateway", "feed", "BROKER1", "BROKER2")
    (tmp_path / "passwords").write_text("".join(f"{user}:secret-{user}\n" for user in users))
    subprocess.run([program("mosquitto_passwd"), "-U", tmp_path / "passwords"], check=True)
    extra = (
        f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.pem\nallow_anonymous false\n"
        f"password_file {tmp_path}/passwords\nacl_file {tmp_path}/acl"
    )
    with Mosquitto(tmp_path, extra) as broker:
        yield broker


def secured(port, authority, password="secret-gateway"):
    return (
        f'{MARKET}[mqtt]\nembedded = false\nport = {port}\nusername = "gateway"\npassword = "{password}"\n'
        f'tls = true\ntls_ca = "{authority}"'
    )


@pytest.mark.system
def test_the_acl_parts_the_firms_and_guards_the_away_market(start, connect, broker, tmp_path):
    tls = ssl.create_default_context(cafile=tmp_path / "ca.pem")
    with ExitStack() as stack:
        one, two, feed = (
            stack.enter_context(Subscriber(broker.port, "#", account=(user, f"secret-{user}"), tls=tls))
            for user in ("BROKER1", "BROKER2", "feed")
        )
        gateway = start(secured(broker.port, tmp_path / "ca.pem"))
        until(lambda: gateway.logged("mqtt_connected"))
        for topic in ("gateway/executions/BROKER1", f"gateway/away/{CALL}"):
            # A connection each, since some releases of Mosquitto hang up after a denial.
            with Subscriber(broker.port, account=("BROKER2", "secret-BROKER2"), tls=tls) as firm:
                firm.publish(topic, '{"bid": "0.50"}')
        for name, side in (("BROKER1", "buy"), ("BROKER2", "sell")):
            client = connect(gateway, name)
            client.order(CALL, side, 1, "2.00")
            client.sync()
        for subscriber, name in ((one, "BROKER1"), (two, "BROKER2")):
            own = subscriber.stream(f"gateway/executions/{name}", 2)
            assert [body["exec_type"] for body in own] == ["new", "fill"]
        feed.publish(f"gateway/away/{CALL}", '{"ask": "9.00"}')

        for subscriber, own in ((one, ["BROKER1"]), (two, ["BROKER2"]), (feed, [])):
            until(lambda each=subscriber: each.latest(f"gateway/md/{CALL}/bbo")["nbbo"]["ask"] == "9.00")
            private = {m.topic for m in subscriber.messages if not re.match("gateway/(md|status)", m.topic)}
            assert private == {f"gateway/executions/{name}" for name in own}
    assert gateway.api.get(f"/api/series/{CALL}")["away"]["bid"] is None
    assert "secret" not in str([gateway.logged(), publisher_of(gateway).cmdline()])


@pytest.mark.system
def test_a_wrong_password_or_authority_is_logged_and_the_gateway_runs(start, broker, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    for settings, why in (
        (secured(broker.port, tmp_path / "ca.pem", "wrong"), "Not authorized"),
        (secured(broker.port, tmp_path / "other.pem"), "certificate verify failed"),
    ):
        gateway = start(settings)
        until(lambda each=gateway, why=why: why in str(each.logged("mqtt_lost")))
        assert metric(gateway, "gateway_mqtt_connected") == 0


def test_a_file_that_is_no_certificate_is_one_clear_line(tmp_path):
    (tmp_path / "ca.pem").write_text("not a certificate")
    assert refusal(secured(1, tmp_path / "ca.pem")).startswith("MQTT cannot start: cannot load mqtt.tls_ca")


def test_the_embedded_broker_takes_only_its_account(start):
    gateway = start(f'{MARKET}[mqtt]\nusername = "me"\npassword = "pässword"')
    for account in (None, ("me", "wrong"), ("you", "pässword")):
        with pytest.raises(RefusedError), Subscriber(gateway.mqtt_port, account=account):
            pass
    with Subscriber(gateway.mqtt_port, account=("me", "pässword")) as subscriber:
        assert subscriber.latest("gateway/status") == {"status": "online"}


@pytest.mark.system
def test_an_mqtt_broker_that_allows_a_user_one_connection(start, connect, tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous true\nuse_username_as_clientid true") as broker:
        gateway = start(f'{MARKET}[mqtt]\nembedded = false\nport = {broker.port}\nusername = "gateway"')
        with Subscriber(broker.port, account=("reader", None)) as subscriber:
            client = connect(gateway)
            client.order(CALL, "buy", 1, "2.00")
            assert subscriber.stream("gateway/executions/BROKER1", 1)[0]["exec_type"] == "new"
            until(lambda: subscriber.latest(f"gateway/md/{CALL}/bbo")["bbo"]["bid"] == "2.00")
            assert subscriber.latest("gateway/status") == {"status": "online"}
