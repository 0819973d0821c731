"""What the gateway and its publisher's process say to each other: MessagePack, each after its length."""

import asyncio

from msgspec import Struct, msgpack

from gateway.market.times import Time
from gateway.views import Json
from gateway.views.market_data import Snapshot


class Setup(Struct, tag=True):
    """The first message. The password comes this way, since a command line is public."""

    data_dir: str
    position: int
    settings: Json
    password: str | None


class Committed(Struct, tag=True):
    """The journal has more to publish."""


class MarketData(Struct, tag=True):
    """The next is not sent until this one is answered by `Shown`, so that a backlog stays conflated."""

    time: Time
    series: list[Snapshot]
    classes: dict[str, Json]
    delisted: list[str]
    """Series and classes, whose topics are to be cleared."""


class Stop(Struct, tag=True):
    pass


class Started(Struct, tag=True):
    """The certificates are loaded, and the embedded MQTT broker listens."""


class Connected(Struct, tag=True):
    pass


class Subscribed(Struct, tag=True):
    """The MQTT broker's answer to the subscription to the away market."""

    granted: bool


class Damaged(Struct, tag=True):
    """A commit cannot be read. It is skipped if those after it can be."""

    commit: int
    why: str
    skipped: bool


class Dropped(Struct, tag=True):
    """The embedded MQTT broker has discarded a subscriber's session."""

    client_id: str
    why: str


class Lost(Struct, tag=True):
    why: str


class Failed(Struct, tag=True):
    """The publisher cannot run as it is set up."""

    why: str


class Published(Struct, tag=True):
    """The MQTT broker has acknowledged every message up to and including this commit."""

    position: int


class Shown(Struct, tag=True):
    delisted: list[str]


class Away(Struct, tag=True):
    series: str
    size: int
    payload: bytes
    """Empty if it is above the limit."""


ToPublisher = Setup | Committed | MarketData | Stop
FromPublisher = (
    Started | Connected | Subscribed | Damaged | Dropped | Lost | Failed | Published | Shown | Away
)


def packed(message: ToPublisher | FromPublisher) -> bytes:
    data = msgpack.encode(message)
    return len(data).to_bytes(4) + data


async def read(stream: asyncio.StreamReader) -> bytes | None:
    """None once the other process has gone."""
    try:
        return await stream.readexactly(int.from_bytes(await stream.readexactly(4)))
    except (asyncio.IncompleteReadError, ConnectionError):
        return None
