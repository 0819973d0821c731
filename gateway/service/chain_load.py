"""Loads a chain into the running market in slices, so that it is whole or absent after a crash.

Every slice is journalled first. The commit that lists a slice also removes it from the journal, and the next
start lists those that are left.
"""

import asyncio
from collections.abc import Generator

import structlog
from msgspec import msgpack

from gateway.chain.listing import ChainPlan, plan_in_steps
from gateway.chain.reader import ChainError, ChainRow, read_in_steps
from gateway.core.sequencer import Sequencer
from gateway.core.turns import in_turns
from gateway.journal.store import Journal
from gateway.market.commands import DefineClass, ListSeries
from gateway.market.reasons import RefusedError
from gateway.market.series import Series

log = structlog.get_logger()

_SLICES = "chain_load/slice/"
_BEGUN = "chain_load/begun"
"""Set once all the slices are journalled."""
_COMMANDS_A_SLICE = 100

_Slice = tuple[list[DefineClass], list[ListSeries]]


class ChainLoad:
    def __init__(self, sequencer: Sequencer, journal: Journal) -> None:
        self._sequencer, self._journal = sequencer, journal
        self.lock = asyncio.Lock()
        """Held throughout a load."""
        self.progress: dict[str, object] = {}
        self._tell(None)

    async def load(self, data: bytes) -> ChainPlan:
        async with self.lock:
            try:
                planned = await in_turns(self._plan(data))
                slices = await in_turns(self._record(planned))
                await self._list(planned, slices)
            except ChainError as error:
                raise RefusedError("bad_chain", str(error)) from None
            finally:
                self._tell(None)
        if planned.warning:
            log.warning("chain_expired", text=planned.warning)
        return planned

    def _tell(self, stage: str | None, done: int = 0, total: int = 0) -> None:
        self.progress = {"stage": stage, "done": done, "total": total}

    def _plan(self, data: bytes) -> Generator[None, None, ChainPlan]:
        self._tell("reading")
        rows: dict[Series, ChainRow] = {}
        yield from read_in_steps(data, rows, lambda done, total: self._tell("reading", done, total))
        self._sequencer.begin()
        planned = ChainPlan()
        yield from plan_in_steps(rows.values(), self._sequencer.market, planned)
        return planned

    def _record(self, planned: ChainPlan) -> Generator[None, None, dict[str, _Slice]]:
        slices = {}
        for start in range(0, len(planned.commands), _COMMANDS_A_SLICE):
            commands = planned.commands[start : start + _COMMANDS_A_SLICE]
            key = f"{_SLICES}{start:09d}"
            slices[key] = (
                [each for each in commands if isinstance(each, DefineClass)],
                [each for each in commands if isinstance(each, ListSeries)],
            )
            self._journal.put(key, msgpack.encode(slices[key]))
            self._sequencer.request_commit()
            yield
        return slices

    async def _list(self, planned: ChainPlan, slices: dict[str, _Slice]) -> None:
        sequencer, done, total = self._sequencer, 0, planned.listed
        await sequencer.settled()
        self._journal.put(_BEGUN, b"1")
        for key, commands in slices.items():
            self._tell("listing", done, total)
            sequencer.begin()
            codes = _apply(sequencer, commands)
            self._journal.put(key, None)
            done += len(commands[1])
            planned.listed -= len(codes)
            planned.expired += codes.count("expired")
            await sequencer.settled()
            await asyncio.sleep(0.001)
        self._journal.put(_BEGUN, None)
        sequencer.request_commit()

    def finish_interrupted(self) -> None:
        """At start, once the classes are as the settings have them. The caller commits."""
        has_begun, count = self._journal.get(_BEGUN) is not None, 0
        for key, stored in self._journal.items(_SLICES):
            if has_begun:
                commands = msgpack.decode(stored, type=_Slice)
                count += len(commands[1]) - len(_apply(self._sequencer, commands))
            self._journal.put(key, None)
        if has_begun:
            self._journal.put(_BEGUN, None)
            log.info("chain_load_finished", listed=count)


def _apply(sequencer: Sequencer, commands: _Slice) -> list[str]:
    """Returns a code for each series left out: a day may have ended since the plan, or a class changed."""
    market = sequencer.market
    definitions, listings = commands
    for each in definitions:
        if each.name not in market.listings.classes:
            roots = tuple(root for root in each.roots if root not in market.listings.by_root)
            sequencer.apply(DefineClass(each.name, roots, each.rules))
    codes = []
    for listing in listings:
        try:
            sequencer.apply(listing)
        except RefusedError as error:
            codes.append(error.notice.name)
            if error.notice.name != "expired":
                log.warning("chain_series_skipped", series=listing.series, text=error.notice.message)
    return codes
