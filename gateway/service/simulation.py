"""Steps the simulator, on the wall clock or the manual one."""

import asyncio

from gateway.core.sequencer import Sequencer
from gateway.core.simulator import Simulator
from gateway.market.times import MILLISECOND
from gateway.settings.model import SimulatorSettings


class Simulation:
    def __init__(self, settings: SimulatorSettings, sequencer: Sequencer) -> None:
        self._settings, self._sequencer = settings, sequencer
        self.restart()

    def restart(self) -> None:
        market = self._sequencer.market
        self._simulator = Simulator(market, self._settings.seed, self._settings.classes)
        self._stepped_at = market.store.now

    async def run(self) -> None:
        """Under the manual clock, one step is taken whenever market time has moved on by the interval."""
        sequencer, interval_ms = self._sequencer, self._settings.interval_ms
        store = sequencer.market.store
        self.restart()
        sequencer.listeners.append(lambda changes: self._simulator.notice(changes.events))
        while True:
            await asyncio.sleep(0.02 if sequencer.manual else interval_ms / 1_000)
            too_soon = sequencer.manual and store.now < self._stepped_at + interval_ms * MILLISECOND
            if not (too_soon or sequencer.market.busy or sequencer.overloaded):
                sequencer.begin()
                self._stepped_at = store.now
                for command in self._simulator.step():
                    sequencer.apply(command)
