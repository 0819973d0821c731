"""Routes for what a FIX session has said and heard: decoded, searched, or as a log file."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from msgspec import Raw

from gateway.fix.dialects import dictionary
from gateway.fix.session.transcript import Entry
from gateway.fix.wire import SOH, pairs_of
from gateway.market.times import SECOND, format_time
from gateway.service.wiring import Service
from gateway.views import Json
from gateway.web.pacing import Pacer, answer, encoded

_FIELD = re.compile(r"[0-9]+=[^|]+")


def _decoded(version: str, at: int, direction: str, text: str) -> Json:
    names, meanings, pairs = dictionary.tag_names(version), dictionary.value_names(version), pairs_of(text)
    msg_type = dict(pairs).get("35", "")
    return {
        "time": format_time(at),
        "direction": direction,
        "msg_type": msg_type,
        "name": meanings.get(("35", msg_type)),
        "raw": text.replace(SOH, "|"),
        "fields": [
            {"tag": tag, "name": names.get(tag), "value": value, "meaning": meanings.get((tag, value))}
            for tag, value in pairs
        ],
    }


def _search(query: str) -> Callable[[str], bool]:
    """A field is matched whole and in its own case, so that 35=d finds neither 35=D nor 135=d."""
    fields = [f"{SOH}{word}{SOH}" for word in query.split() if _FIELD.fullmatch(word)]
    words = [word.lower() for word in query.split() if not _FIELD.fullmatch(word)]

    def matches(text: str) -> bool:
        marked, plain = SOH + text, text.lower().replace(SOH, "|")
        return all(field in marked for field in fields) and all(word in plain for word in words)

    return matches


def _log_line(entry: Entry) -> bytes:
    at, _, text = entry
    seconds, fraction = divmod(at, SECOND)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d-%H:%M:%S}.{fraction:09d} : {text}\n".encode()


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/sessions/{comp_id}", tags=["sessions"])
    pacer = Pacer()

    def entries(comp_id: str, *, latest_first: bool) -> Iterator[Entry]:
        recorded = service.operator.session(comp_id).transcript.entries(latest_first=latest_first)
        return (
            (at, direction, service.certifier.shown(comp_id, text) if direction == "out" else text)
            for at, direction, text in recorded
        )

    @router.get("/messages", response_model=Json)
    async def latest_messages(
        comp_id: str,
        limit: Annotated[int, Query(ge=1, le=500)] = 50,
        q: Annotated[str, Query(max_length=200)] = "",
    ) -> Response:
        """The session's latest messages since the gateway started, decoded, oldest first.

        With `q`, those that hold each of its words. A word such as `35=8` must be a whole field.
        """
        version, matches = service.operator.session(comp_id).settings.version, _search(q)

        def row(entry: Entry) -> Raw | None:
            return encoded(_decoded(version, *entry)) if matches(entry[2]) else None

        found = await pacer.select(entries(comp_id, latest_first=True), row, limit)
        return answer(messages=found[::-1])

    @router.get("/messages.log", response_class=Response)
    async def download_messages(comp_id: str) -> Response:
        """All the messages that the gateway still holds for the session, as a QuickFIX message log."""
        lines = await pacer.select(entries(comp_id, latest_first=False), _log_line)
        return Response(b"".join(lines), media_type="text/plain")

    return router
