"""A load that is cut off at any commit is whole or absent at the next start."""

import asyncio
from contextlib import suppress
from datetime import datetime

import pytest

from gateway.core.sequencer import Sequencer
from gateway.journal.store import Journal
from gateway.market.market import Market
from gateway.market.reasons import RefusedError
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.market.times import time_of
from gateway.service.chain_load import ChainLoad

START = time_of(datetime.fromisoformat("2027-01-04T10:00:00-05:00"))
CHAIN = "".join(f"{root}270618C{n:05d}000,1,2\n" for root in ("ABC", "XYZ") for n in range(1, 126)).encode()


def started(folder):
    journal = Journal(folder)
    market = journal.restore(VENUES["C2"], Hours.ALWAYS_OPEN) or Market(
        VENUES["C2"], Hours.ALWAYS_OPEN, START
    )
    sequencer = Sequencer(market, journal, manual=True)
    return journal, sequencer, ChainLoad(sequencer, journal)


@pytest.mark.parametrize("commits", range(1, 9))
async def test_a_crash_after_any_commit(tmp_path, commits, monkeypatch):
    monkeypatch.setattr("gateway.core.turns._TURN_SECONDS", 0)
    monkeypatch.setattr("gateway.core.turns._PAUSE_SECONDS", 0)
    journal, sequencer, chain_load = started(tmp_path)
    listed = []

    def crash(changes):
        listed.append(len(sequencer.market.books))
        if len(listed) == commits:
            sequencer.failed.set()

    sequencer.listeners.append(crash)
    with suppress(RefusedError):
        await chain_load.load(CHAIN)
    sequencer.stop()
    journal.close()

    journal, sequencer, chain_load = started(tmp_path)
    chain_load.finish_interrupted()
    assert len(sequencer.market.books) == (250 if listed[-1] else 0)
    assert len(sequencer.market.store.orders) == (500 if listed[-1] else 0)
    assert journal.items("chain_load/") == []
    sequencer.stop()
    journal.close()


async def test_the_loop_turns_during_a_load_and_an_expired_chain_names_the_setting(tmp_path, monkeypatch):
    monkeypatch.setattr("gateway.core.turns._TURN_SECONDS", 0)
    monkeypatch.setattr("gateway.core.turns._PAUSE_SECONDS", 0)
    journal, sequencer, chain_load = started(tmp_path)
    loading, turns = asyncio.create_task(chain_load.load(CHAIN.replace(b"270618", b"200619"))), 0
    while not loading.done():
        turns += 1
        await asyncio.sleep(0)

    assert turns > 250
    assert "the last on 2020-06-19" in loading.result().warning
    assert "clock.start" in loading.result().warning
    sequencer.stop()
    journal.close()
