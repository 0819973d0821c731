"""Turns market data into the retained messages that differ from those last published."""

from collections.abc import Iterator

from msgspec import json

from gateway.market.series import ROOT
from gateway.market.times import format_time
from gateway.mqtt import pipe
from gateway.mqtt.sender import Message
from gateway.views import Json


class Retained:
    """Lasts as long as one connection, since an MQTT broker that was lost may have forgotten everything."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._digests: dict[str, int] = {}

    def changed_by(self, data: pipe.MarketData) -> Iterator[Message]:
        for name in data.delisted:
            for leaf in ("parameters",) if ROOT.fullmatch(name) else ("bbo", "depth", "status"):
                topic = f"{self._prefix}/md/{name}/{leaf}"
                self._digests.pop(topic, None)
                yield topic, b""
        time = format_time(data.time)
        for name, body in data.classes.items():
            yield from self._changed(f"{name}/parameters", {"class": name, "time": time}, body)
        for each in data.series:
            head = {"series": each.series, "time": time}
            for leaf, body in (("bbo", each.best()), ("depth", each.depth()), ("status", each.state())):
                yield from self._changed(f"{each.series}/{leaf}", head, body)

    def _changed(self, name: str, head: Json, body: Json) -> Iterator[Message]:
        topic, digest = f"{self._prefix}/md/{name}", hash(json.encode(body))
        if self._digests.get(topic) != digest:
            self._digests[topic] = digest
            yield topic, json.encode(head | body)
