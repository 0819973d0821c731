"""The JSON forms that MQTT and HTTP share."""

from typing import Any

Json = dict[str, Any]
