"""Runs long work on the event loop, a few milliseconds at a time.

A thread would not do: each time the loop gave up the GIL, for SQLite or a socket, it would wait 5 ms for it.
"""

import asyncio
import time
from collections.abc import Generator
from contextlib import closing
from typing import TypeVar

Result = TypeVar("Result")

_TURN_SECONDS = 0.005
_PAUSE_SECONDS = 0.001
"""Long enough for the several turns of the loop that an order needs."""


async def in_turns(work: Generator[object, None, Result]) -> Result:
    """`work` yields wherever it may be interrupted."""
    with closing(work):
        while True:
            until = time.perf_counter() + _TURN_SECONDS
            try:
                next(work)
                while time.perf_counter() < until:
                    next(work)
            except StopIteration as end:
                result: Result = end.value
                return result
            await asyncio.sleep(_PAUSE_SECONDS)
