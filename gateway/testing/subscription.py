"""Reads one MQTT topic filter for a test."""

import json
import queue
import threading
import time
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

_SHOWN_IN_AN_ERROR = 5


class Subscription:
    """Made by `Gateway.subscribe`. It keeps each message from then on, until `receive` takes it."""

    def __init__(self, host: str, port: int, topic: str, timeout: float) -> None:
        self.topic = topic
        self._timeout = timeout
        self._payloads: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        connected, subscribed = threading.Event(), threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: connected.set()
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = self._keep
        client.connect(host, port)
        client.loop_start()
        try:
            if connected.wait(timeout):
                client.subscribe(topic, qos=1)
            if not subscribed.wait(timeout):
                raise TimeoutError(f"the MQTT broker did not confirm {topic} in {timeout:g} s")
        except BaseException:
            self.close()
            raise

    def receive(self, timeout: float | None = None, **wanted: object) -> dict[str, Any]:
        """The next message's JSON. Messages that lack the `wanted` keys and values are skipped."""
        __tracebackhide__ = True
        seconds = self._timeout if timeout is None else timeout
        deadline = time.monotonic() + seconds
        skipped: list[object] = []
        while True:
            try:
                payload = self._payloads.get(timeout=max(deadline - time.monotonic(), 0))
            except queue.Empty:
                what = f"no message with {wanted}" if wanted else "no message"
                others = "".join(f"\nskipped: {each}" for each in skipped[-_SHOWN_IN_AN_ERROR:])
                raise TimeoutError(f"{what} came on {self.topic} in {seconds:g} s{others}") from None
            message: dict[str, Any] = json.loads(payload)
            if _has(message, wanted):
                return message
            skipped.append(message)

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _keep(self, _: Client, __: object, message: MQTTMessage) -> None:
        if message.payload:  # an empty one only clears a retained topic
            self._payloads.put(bytes(message.payload))


def _has(value: object, wanted: object) -> bool:
    if isinstance(value, dict) and isinstance(wanted, dict):
        return all(key in value and _has(value[key], each) for key, each in wanted.items())
    return value == wanted
