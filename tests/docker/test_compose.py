import json
import os
import re
import stat
from contextlib import contextmanager
from datetime import UTC, datetime

import aiomqtt
import httpx
import pytest

from gateway.client import Client
from gateway.http_client import Api
from gateway.settings import demo
from tests.crash.waiting import until
from tests.docker.stack import DOCKER, Stack, settings_in_image
from tests.mqtt.subscriber import RefusedError, Subscriber

pytestmark = pytest.mark.system

SERIES = demo.series(datetime.now(UTC).date())["normal"]


@pytest.fixture(scope="module")
def stack(compose, tmp_path_factory):
    stack = Stack(compose, tmp_path_factory.mktemp("compose"))
    try:
        stack.up("gateway")
        yield stack
    finally:
        stack.down()


@pytest.fixture
def api(stack):
    with Api(f"127.0.0.1:{stack.http_port}", stack.secret("http-token")) as api:
        yield api


def mqtt(stack, user, **options):
    password = stack.secret(f"mqtt-{user}")
    return aiomqtt.Client("127.0.0.1", stack.mqtt_port, username=user, password=password, **options)


async def heard_until(client, last):
    """The topics and bodies of all messages up to the first for which `last` holds."""
    heard = []
    async for message in client.messages:
        heard.append((message.topic.value, json.loads(message.payload)))
        if last(*heard[-1]):
            break
    return heard


@contextmanager
def restarting(stack, name):
    assert stack.stop(name) == 0
    try:
        yield
    finally:
        stack.up(name)


def rest_order(stack, comp_id):
    with Client("127.0.0.1", stack.fix_port, comp_id) as client:
        cl_ord_id = client.order(SERIES, "buy", 1, "0.05", time_in_force="gtc")
        assert client.sync()[-1][150] == "0"
    return cl_ord_id


def test_ports_are_published_on_loopback_alone(compose):
    published = [port for service in compose["services"].values() for port in service.get("ports", ())]
    assert sorted(published) == [f"127.0.0.1:{port}:{port}/tcp" for port in (1883, 3000, 8080, 9090, 9878)]


def test_the_reference_client_and_monitoring_need_a_profile(compose):
    profiles = {name: each["profiles"] for name, each in compose["services"].items() if "profiles" in each}
    assert profiles == {"reference": ["reference"], "prometheus": ["monitoring"], "grafana": ["monitoring"]}


def test_no_container_depends_on_the_modes_or_labels_of_the_checkout(compose):
    services = compose["services"]
    volumes = [volume for each in services.values() for volume in each.get("volumes", ())]
    assert [volume for volume in volumes if volume.startswith("/")] == [f"{DOCKER}/reports:/srv/reports:z"]
    assert services["reference"]["user"] == "0:0"
    for name, each in services.items():
        named = set(re.findall(r"/(?:etc|opt)/[\w./-]+", str([each.get("command"), each.get("environment")])))
        assert named, name
        assert named <= settings_in_image(services, name).keys()


def test_the_reference_client_runs_in_the_image_that_up_builds(compose):
    reference, gateway = (compose["services"][name] for name in ("reference", "gateway"))
    assert ("build" in reference, "build" in gateway) == (False, True)
    assert reference["image"] == gateway["image"]


def test_the_reference_client_passes_and_leaves_its_report(stack, api):
    """The CBO tests are for `cboe_strict` alone."""
    done = stack.run("reference")

    assert done.returncode == 0, done.stdout + done.stderr
    reports = stack.folder / "reports"
    owners = {file.name: file.stat().st_uid for file in reports.iterdir()}
    assert owners == dict.fromkeys(["report.html", "report.json", "junit.xml"], os.getuid())
    results = {
        test["id"]: test["status"] for test in json.loads((reports / "report.json").read_text())["tests"]
    }
    assert results == {
        test["id"]: "not_applicable" if test["id"].startswith("CBO-") else "passed"
        for test in api.get("/api/certification/tests")
    }


def test_secrets_are_random_private_and_kept(stack):
    files = sorted((stack.folder / "secrets").iterdir())
    secrets = {file.name: file.read_text() for file in files if file.name != "mosquitto-passwords"}

    assert stack.run("secrets").returncode == 0

    assert {name: stack.secret(name) for name in secrets} == secrets
    assert all(re.fullmatch("[0-9a-f]{48}", secret) for secret in secrets.values())
    assert len(set(secrets.values())) == len(secrets)
    assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {0o600}
    shown = stack.secret("mosquitto-passwords") + "".join(x.read_text() for x in stack.folder.glob("*.log"))
    assert [name for name, secret in secrets.items() if secret in shown] == []


def test_the_api_needs_the_token(stack, api):
    assert httpx.get(f"{api.url}/api/status", trust_env=False).status_code == 401
    assert api.get("/api/status")["mqtt"]["port"] == stack.mqtt_port


@pytest.mark.parametrize("login", [{}, {"username": "monitor", "password": "a guess"}])
async def test_mosquitto_refuses_a_stranger(stack, login):
    with pytest.raises(aiomqtt.MqttError, match="Not authorized"):
        async with aiomqtt.Client("127.0.0.1", stack.mqtt_port, **login):
            pass


async def test_a_firm_reads_its_own_executions_and_the_public_data(stack):
    async with mqtt(stack, "BROKER1") as firm, mqtt(stack, "monitor") as monitor:
        await firm.subscribe("gateway/#", qos=1)
        await monitor.subscribe("gateway/executions/#", qos=1)
        theirs, ours = rest_order(stack, "BROKER2"), rest_order(stack, "BROKER1")

        seen = await heard_until(monitor, lambda _, body: body["cl_ord_id"] == ours)
        heard = await heard_until(firm, lambda _, body: body.get("cl_ord_id") == ours)

    assert theirs in [body["cl_ord_id"] for _, body in seen]
    topics = {topic for topic, _ in heard}
    assert {topic for topic in topics if "/executions/" in topic} == {"gateway/executions/BROKER1"}
    assert {"gateway/status", f"gateway/md/{SERIES}/bbo"} <= topics


@pytest.mark.parametrize("comp_id", ["NEWFIRM", "monitor"])
def test_a_firm_added_while_running_has_an_account_that_lasts_until_it_is_removed(stack, api, comp_id):
    """A CompID that is one of Mosquitto's own users gets none of that user's rights."""
    login = api.post("/api/sessions", {"comp_id": comp_id})["mqtt"]
    account = (login["username"], login["password"])
    until(lambda: not api.get("/api/status")["mqtt"]["accounts_pending"])
    with restarting(stack, "mosquitto"):
        pass

    with Subscriber(stack.mqtt_port, account=account) as firm:
        rest_order(stack, "BROKER2")
        ours = rest_order(stack, comp_id)
        assert firm.latest(f"gateway/executions/{comp_id}")["cl_ord_id"] == ours
        assert firm.latest(f"gateway/md/{SERIES}/bbo")
        assert firm.on("gateway/executions/BROKER2") == []

    api.request("DELETE", f"/api/sessions/{comp_id}")
    until(lambda: not api.get("/api/status")["mqtt"]["accounts_pending"])
    with pytest.raises(RefusedError), Subscriber(stack.mqtt_port, account=account):
        pass


async def test_only_the_feed_moves_the_away_market(stack, api):
    async with mqtt(stack, "BROKER1") as firm, mqtt(stack, "feed") as feed:
        await firm.subscribe(f"gateway/md/{SERIES}/bbo")
        await heard_until(firm, lambda *_: True)
        await firm.publish(f"gateway/away/{SERIES}", '{"ask": "2.08", "ask_size": 1}', qos=1)
        await feed.publish(f"gateway/away/{SERIES}", '{"bid": "2.02", "bid_size": 1}', qos=1)
        await heard_until(firm, lambda _, body: body["nbbo"]["bid"] == "2.02")

    away = api.get(f"/api/series/{SERIES}")["away"]
    assert (away["bid"], away["ask"]) == ("2.02", None)


async def test_a_subscribers_queue_and_an_open_order_outlive_a_restart_of_both(stack):
    lasting = {"identifier": "lasting", "clean_session": False}
    async with mqtt(stack, "BROKER2", **lasting) as firm:
        await firm.subscribe("gateway/executions/BROKER2", qos=1)
    async with mqtt(stack, "monitor") as monitor:
        await monitor.subscribe("gateway/executions/BROKER2", qos=1)
        cl_ord_id = rest_order(stack, "BROKER2")
        await heard_until(monitor, lambda _, body: body["cl_ord_id"] == cl_ord_id)

    # The gateway is still down when the queue is read, so the report is Mosquitto's copy.
    with restarting(stack, "gateway"):
        assert not stack.is_healthy("gateway")
        with restarting(stack, "mosquitto"):
            assert not stack.is_healthy("mosquitto")
        async with mqtt(stack, "BROKER2", **lasting) as firm:
            heard = await heard_until(firm, lambda _, body: body["cl_ord_id"] == cl_ord_id)
        assert heard[-1][1]["leaves_qty"] == 1

    with Client("127.0.0.1", stack.fix_port, "BROKER2") as client:
        client.cancel(cl_ord_id, fields={55: SERIES, 54: "1"})
        assert client.sync()[-1][150] == "4"
