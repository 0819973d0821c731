"""Long answers, made a slice at a time. Routes share the event loop with clients' orders."""

import asyncio
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from fastapi import Response
from msgspec import Raw, json

from gateway.core.turns import in_turns

_AT_ONCE = 2

Item = TypeVar("Item")
Kept = TypeVar("Kept")


class Pacer:
    """However many requests share one, only a few are worked on at once."""

    def __init__(self) -> None:
        self._few_at_once = asyncio.Semaphore(_AT_ONCE)

    async def select(
        self, items: Iterable[Item], keep: Callable[[Item], Kept | None], limit: int | None = None
    ) -> list[Kept]:
        """What `keep` makes of each item, except None. The market moves meanwhile, so copy its dicts."""

        def work() -> Generator[None, None, list[Kept]]:
            kept: list[Kept] = []
            for item in items:
                if (each := keep(item)) is not None:
                    kept.append(each)
                    if len(kept) == limit:
                        break
                yield
            return kept

        async with self._few_at_once:
            return await in_turns(work())


def encoded(row: object) -> Raw:
    """A row as JSON already, so that the cost of writing it falls within its slice."""
    return Raw(json.encode(row))


def answer(**parts: object) -> Response:
    return Response(json.encode(parts), media_type="application/json")
