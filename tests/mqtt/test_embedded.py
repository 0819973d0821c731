"""The embedded MQTT broker, against paho, Mosquitto's clients, and packets written from the standard."""

import asyncio
import random
from contextlib import asynccontextmanager

import aiomqtt
import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from gateway.mqtt.embedded.broker import pattern_of
from gateway.mqtt.embedded.server import serving
from gateway.mqtt.sender import open_sender
from gateway.settings.mqtt import MqttSettings
from tests.mosquitto import free_port, program

V5 = aiomqtt.ProtocolVersion.V5
KEPT_SESSION = b"\x10\x0d\0\x04MQTT\x04\x00\0\0\0\x01h"
"""CONNECT as client "h", with a persistent session and no keepalive."""
SUBSCRIBE_TO_T = b"\x82\x06\0\x01\0\x01t\x01"
PING, PONG = b"\xc0\0", b"\xd0\0"


class Embedded:
    def __init__(self, folder):
        self.settings = MqttSettings(port=free_port(), max_queued_bytes=8 << 20, keepalive_s=60)
        self.queues, self.dropped = folder / "mqtt-queues", []

    def client(self, **options):
        return aiomqtt.Client("127.0.0.1", self.settings.port, timeout=60, **options)

    @asynccontextmanager
    async def raw(self, data):
        reader, writer = await asyncio.open_connection("127.0.0.1", self.settings.port)
        writer.write(data)
        try:
            yield reader, writer
        finally:
            writer.transport.abort()

    @asynccontextmanager
    async def hung_subscriber(self):
        async with self.raw(KEPT_SESSION + SUBSCRIBE_TO_T) as (reader, _):
            assert await reader.readexactly(9) == b"\x20\x02\0\0\x90\x03\0\x01\x01"
            yield reader

    async def flood(self, count, size):
        payloads = [(b"%d" % number).ljust(size) for number in range(count)]
        async with open_sender(self.settings, "sender") as sender:
            for first in range(0, count, 100):
                await sender.publish([("t", payload) for payload in payloads[first : first + 100]])
        return payloads


@pytest.fixture
async def broker(tmp_path):
    broker, faults = Embedded(tmp_path), []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: faults.append(context))
    async with serving(broker.settings, tmp_path, lambda *why: broker.dropped.append(why)):
        yield broker
    assert faults == []


async def take(client, count):
    return [await anext(client.messages) for _ in range(count)]


async def test_a_subscriber_that_hangs_and_returns_misses_nothing_and_holds_up_no_one(broker):
    async with broker.hung_subscriber(), broker.client() as other:
        await other.subscribe("t", qos=1)
        payloads = await broker.flood(3_000, 2_000)
        assert [message.payload for message in await take(other, 3_000)] == payloads
        assert sum(file.stat().st_size for file in broker.queues.iterdir()) > 2 << 20

    async with broker.client(identifier="h", clean_session=False) as returned:
        assert [message.payload for message in await take(returned, 3_000)] == payloads
    assert (list(broker.queues.iterdir()), broker.dropped) == ([], [])


async def test_a_message_is_sent_again_as_a_duplicate_however_long_it_went_unacknowledged(broker):
    async with broker.hung_subscriber() as reader:
        await broker.flood(1, 1)
        assert await reader.readexactly(8) == b"\x32\x06\0\x01t\0\x010"
        async with broker.raw(KEPT_SESSION) as (second, writer):
            assert await second.readexactly(12) == b"\x20\x02\x01\0\x3a\x06\0\x01t\0\x010"
            assert await reader.read() == b""
            writer.write(b"\x40\x02\0\x01" + PING)
            assert await second.readexactly(2) == PONG
    async with broker.raw(KEPT_SESSION) as (third, writer):
        assert await third.readexactly(4) == b"\x20\x02\x01\0"
        writer.write(PING)
        assert await third.readexactly(2) == PONG


async def test_above_the_limit_the_session_is_discarded_and_its_client_can_tell(broker):
    async with broker.hung_subscriber():
        await broker.flood(15_000, 2_000)
    assert [client_id for client_id, _ in broker.dropped] == ["h"]
    assert list(broker.queues.iterdir()) == []
    async with broker.raw(KEPT_SESSION) as (reader, _):
        assert await reader.readexactly(4) == b"\x20\x02\0\0"


async def test_a_queue_that_cannot_be_written_costs_only_its_own_session(broker):
    broker.queues.write_text("in the way")
    async with broker.hung_subscriber():
        await broker.flood(3_000, 2_000)
    assert broker.dropped == [("h", "its queue cannot be written: File exists")]


@pytest.mark.system
@pytest.mark.parametrize("version", ["31", "311", "5"])
async def test_mosquittos_clients_in_each_version(broker, version):
    async def run(name, *words):
        address = ["-h", "127.0.0.1", "-p", str(broker.settings.port), "-V", version, "-q", "2"]
        process = await asyncio.create_subprocess_exec(program(name), *address, *words, stdout=-1)
        out, _ = await process.communicate()
        assert process.returncode == 0
        return out

    lasting = ["-c", "-i", "lasting", "-t", "a/+"]
    await run("mosquitto_sub", *lasting, "-E")
    await run("mosquitto_pub", "-t", "a/é", "-m", "one", "-r")
    shown = ["-F", "%t %q %r %p", "-C", "1", "-W", "30"]
    assert await run("mosquitto_sub", *lasting, *shown) == "a/é 1 0 one\n".encode()
    assert await run("mosquitto_sub", "-t", "#", *shown) == "a/é 1 1 one\n".encode()


async def test_mqtt_5_options_and_properties(broker):
    tagged, small = Properties(PacketTypes.PUBLISH), Properties(PacketTypes.CONNECT)
    tagged.UserProperty, tagged.CorrelationData = ("desk", "7"), b"\xff"
    small.MaximumPacketSize, small.ReceiveMaximum = 100, 1
    async with broker.client(protocol=V5, properties=small) as one, broker.client(protocol=V5) as other:
        await other.publish("t", "old", qos=1, retain=True)
        options = SubscribeOptions(qos=1, noLocal=True, retainAsPublished=True, retainHandling=2)
        await one.subscribe("t", options=options)
        assert (await one.subscribe("$share/group/t"))[0].is_failure
        await one.publish("t", "its own", qos=1)
        await other.publish("t", "too large".ljust(100), qos=1)
        await other.publish("t", "new", qos=1, retain=True, properties=tagged)
        (message,) = await take(one, 1)
        assert (message.payload, message.retain) == (b"new", True)
        assert (message.properties.UserProperty, message.properties.CorrelationData) == (
            [("desk", "7")],
            b"\xff",
        )

        await one.unsubscribe("t")
        await one.subscribe("u")
        for topic in "tu":
            await other.publish(topic, "x", qos=1)
        assert (await take(one, 1))[0].topic.value == "u"


async def test_a_will_follows_silence_and_not_a_goodbye(broker):
    async with broker.client() as watcher:
        await watcher.subscribe("w")
        async with broker.client(will=aiomqtt.Will("w", "left")):
            pass
        async with broker.raw(b"\x10\x16\0\x04MQTT\x04\x06\0\x01\0\x01s\0\x01w\0\x04died"):
            assert (await take(watcher, 1))[0].payload == b"died"


async def test_a_message_at_qos_2_is_passed_on_once(broker):
    message = b"\x34\x06\0\x01t\0\x09x"
    async with broker.client() as watcher:
        await watcher.subscribe("t")
        async with broker.raw(KEPT_SESSION + message * 2 + b"\x62\x02\0\x09\x30\x04\0\x01ty") as (reader, _):
            assert await reader.readexactly(16) == b"\x20\x02\0\0" + b"\x50\x02\0\x09" * 2 + b"\x70\x02\0\x09"
            assert [each.payload for each in await take(watcher, 2)] == [b"x", b"y"]


@pytest.mark.parametrize(
    "data",
    [PING, b"GET / HTTP/1.1\r\n" * 9, b"\x10\xff\xff\xff\xff\x01", b"\x10\xff\xff\xff\x7f", b"\x10\0",
     KEPT_SESSION * 2, KEPT_SESSION.replace(b"T\x04", b"T\x09"), KEPT_SESSION + b"\x30\x03\0\x01#",
     KEPT_SESSION + b"\x30\x03\0\x01\xff", KEPT_SESSION + b"\x36\x05\0\x01t\0\x01"],
)  # fmt: skip
async def test_a_malformed_packet_ends_its_connection(broker, data):
    async with broker.raw(data) as (reader, _):
        assert len(await asyncio.wait_for(reader.read(), 8)) in (0, 4)


async def test_damaged_conversations_leave_it_serving(broker):
    in_5 = b"\x10\x13\0\x04MQTT\x05\x00\0\0\x05\x11\0\0\0\x01\0\x01h"
    in_5 += b"\x82\x07\0\x01\0\0\x01t\x01\x32\x07\0\x01t\0\x01\0x"
    in_4 = KEPT_SESSION + SUBSCRIBE_TO_T + b"\x33\x06\0\x01t\0\x01x\xa2\x05\0\x01\0\x01t\xe0\0"
    dice = random.Random(1)
    for _ in range(500):
        data = bytearray(dice.choice([in_4, in_5]))
        data[dice.randrange(len(data))] = dice.randrange(256)
        async with broker.raw(data) as (reader, writer):
            writer.write_eof()
            await reader.read()
    assert len(await broker.flood(1, 1)) == 1


@pytest.mark.parametrize(
    ("topic_filter", "matched"),
    [("#", "a a/ a/b a/b/c /a ab"), ("a/#", "a a/ a/b a/b/c"), ("a/+", "a/ a/b"), ("+", "a ab"),
     ("+/+", "a/ a/b /a"), ("$SYS/#", "$SYS/a"), ("a.", ""), ("a+", None), ("#/a", None), ("", None)],
)  # fmt: skip
def test_filters_match_as_the_standard_says(topic_filter, matched):
    pattern, topics = pattern_of(topic_filter), ["a", "a/", "a/b", "a/b/c", "/a", "ab", "$SYS/a"]
    assert (pattern and " ".join(filter(pattern.fullmatch, topics))) == matched
