"""An MQTT client that keeps all it hears."""

import json
import secrets
import threading

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.crash.waiting import PATIENCE, until


class RefusedError(Exception):
    pass


class Subscriber:
    """A `durable` one has a session that the broker keeps while it is away."""

    def __init__(self, port, topic="gateway/#", *, durable=False, account=None, tls=None):
        self.messages = []
        self.on_next = None
        """Called once, as the next message comes."""
        self._port, self._refusal, self._answered = port, None, threading.Event()
        self._client = client = Client(
            CallbackAPIVersion.VERSION2, secrets.token_hex(8), clean_session=not durable
        )
        if account:
            client.username_pw_set(*account)
        if tls:
            client.tls_set_context(tls)

        def connected(_, __, flags, code, ___):
            if code.is_failure:
                self._refusal = str(code)
                self._answered.set()
            elif not flags.session_present:
                client.subscribe(topic, qos=1)

        client.reconnect_delay_set(0.05, 0.2)
        client.on_connect = connected
        client.on_subscribe = lambda *_: self._answered.set()
        client.on_message = self._keep
        client.on_disconnect = self._dropped

    def _dropped(self, *_):
        self._refusal = self._refusal or "the broker closed the connection"
        self._answered.set()

    def _keep(self, _, __, message):
        self.messages.append(message)
        action, self.on_next = self.on_next, None
        if action:
            action()

    def __enter__(self):
        self._client.connect("127.0.0.1", self._port)
        self._client.loop_start()
        if not self._answered.wait(PATIENCE) or self._refusal:
            self.__exit__()
            raise RefusedError(self._refusal)
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, **options):
        sent = self._client.publish(topic, payload, qos=1, **options)
        sent.wait_for_publish(PATIENCE)
        assert sent.is_published()

    def on(self, topic):
        """Each payload so far. An empty one, which clears a retained message, is None."""
        return [json.loads(each.payload or "null") for each in list(self.messages) if each.topic == topic]

    def latest(self, topic):
        return until(lambda: self.on(topic))[-1]

    def stream(self, topic, count):
        """A numbered topic without its repeats, once it is `count` long. A gap fails the test."""
        until(lambda: any(body["seq"] >= count for body in self.on(topic)) or not count)
        unique = []
        for body in self.on(topic):
            if body["seq"] <= len(unique):
                assert body == unique[body["seq"] - 1], f"{topic} has two messages with one seq"
            else:
                assert body["seq"] == len(unique) + 1, f"{topic} skips from {len(unique)} to {body['seq']}"
                unique.append(body)
        return unique
