"""A client of the embedded MQTT broker, which reads and writes only when its `loop` is called."""

from contextlib import contextmanager

from paho.mqtt import client as mqtt

from benchmarks.contestants import wait_until


@contextmanager
def connected(gateway):
    """Its session is persistent."""
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "benchmark", clean_session=False)
    client.connect("127.0.0.1", gateway.mqtt_port, keepalive=3_600)
    with client.socket():
        wait_until(lambda: not client.loop() and client.is_connected(), "the MQTT broker answered")
        yield client
