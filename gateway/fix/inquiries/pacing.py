"""Shares each turn of the event loop among long answers, so that no order waits behind one.

A job is a generator that sends a little at each step, and yields what the step cost. A job is not
stepped while its client has a backlog, so what the client has not read is never written.
"""

import asyncio
from collections import deque
from collections.abc import Iterator

import structlog

from gateway.core.sequencer import Sequencer
from gateway.fix.inquiries.channel import Channel

log = structlog.get_logger()

Job = Iterator[int]
"""A cost of one is about that of writing one series or one price level."""

_COST_OF_A_TURN = 600
_BACKLOG_SECONDS = 0.02


class Lane:
    """Jobs for one client, each done before the next begins."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.jobs: deque[Job] = deque()


class Pacer:
    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._loop = asyncio.get_running_loop()
        self._ready: deque[Lane] = deque()
        self._spent = 0

    def add(self, lane: Lane, job: Job) -> None:
        """The job starts at once, if nothing is ahead of it."""
        lane.jobs.append(job)
        if len(lane.jobs) == 1:
            self._wake(lane)

    def _wake(self, lane: Lane) -> None:
        self._ready.append(lane)
        self._work()

    def _next_turn(self) -> None:
        self._spent = 0
        self._work()

    def _work(self) -> None:
        first_of_the_turn = not self._spent
        while self._ready and self._spent < _COST_OF_A_TURN and not self._sequencer.failed.is_set():
            lane = self._ready.popleft()
            if not lane.jobs:  # the client has logged out
                continue
            if not lane.channel.keeping_up or self._sequencer.overloaded:
                self._loop.call_later(_BACKLOG_SECONDS, self._wake, lane)
                continue
            self._spent += _step(lane)
            if lane.jobs:
                self._ready.append(lane)
        if first_of_the_turn and self._spent:
            self._loop.call_soon(self._next_turn)


def _step(lane: Lane) -> int:
    try:
        return next(lane.jobs[0])
    except StopIteration:
        pass
    except Exception as error:  # or one client's fault would strand every other's answers
        log.error("internal_error", comp_id=lane.channel.settings.comp_id, exc_info=error)
    if lane.jobs:  # the step may have ended the session
        lane.jobs.popleft()
    return 1
