"""An aiomqtt client for the MQTT broker that the settings name."""

import socket
import ssl

import aiomqtt

from gateway.errors import GatewayError
from gateway.settings.addresses import reachable
from gateway.settings.mqtt import MqttSettings


def connect(
    settings: MqttSettings, *, identifier: str | None = None, will: aiomqtt.Will | None = None
) -> aiomqtt.Client:
    return aiomqtt.Client(
        reachable(settings.host),
        settings.port,
        username=settings.username,
        password=password_of(settings),
        identifier=identifier,
        will=will,
        keepalive=settings.keepalive_s,
        timeout=settings.keepalive_s,
        tls_context=tls_context(settings),
        max_queued_incoming_messages=100_000,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )


def password_of(settings: MqttSettings) -> str | None:
    return settings.password.get_secret_value() if settings.password else None


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.tls:
        return None
    keys = "mqtt.tls_ca"
    try:
        context = ssl.create_default_context(cafile=settings.tls_ca)
        if settings.tls_cert is not None:
            keys = "mqtt.tls_cert and mqtt.tls_key"
            context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise GatewayError(f"cannot load {keys}: {error}") from None
    return context
