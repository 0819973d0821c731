"""TLS toward an outside broker."""

import ssl
from pathlib import Path

from gateway.errors import GatewayError


def client_context(ca: Path | str | None, cert: Path | str | None, key: Path | str | None) -> ssl.SSLContext:
    keys = "mqtt.tls_ca"
    try:
        context = ssl.create_default_context(cafile=ca)
        if cert is not None:
            keys = "mqtt.tls_cert and mqtt.tls_key"
            context.load_cert_chain(cert, key, password="")
    except OSError as error:
        raise GatewayError(f"cannot load {keys}: {error}") from None
    return context
