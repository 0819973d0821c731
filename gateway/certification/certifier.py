"""Every session's certification: starting and ending attempts, and keeping their results."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import structlog

from gateway.certification import catalogue, script
from gateway.certification.card import Card
from gateway.certification.private_market import TEST_OVER, PrivateMarket, series_for
from gateway.certification.records import Records
from gateway.certification.referee import Referee
from gateway.certification.results import (
    CatalogueEntry,
    Checklist,
    EarlierAttempt,
    Failure,
    Report,
    Standing,
    Status,
    Tally,
    TestResult,
    TestSummary,
)
from gateway.certification.wire import masked
from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.fix.session.acceptor import Acceptor
from gateway.fix.session.session import Session
from gateway.journal.store import Journal
from gateway.market.commands import RemoveClass
from gateway.market.market import Market
from gateway.market.reasons import RefusedError
from gateway.market.times import eastern_date
from gateway.settings.model import Settings

log = structlog.get_logger()

_EARLIER_KEPT = 20
_INTERRUPTED = "the gateway stopped during the test"
_CARD_KEYS = {"id", "title", "group", "mandatory", "purpose"}


@dataclass
class _Attempt:
    result: TestResult
    referee: Referee
    private_market: PrivateMarket
    task: "asyncio.Task[None]"


class Certifier:
    def __init__(
        self,
        settings: Settings,
        market: Market,
        sequencer: Sequencer,
        order_entry: OrderEntry,
        acceptor: Acceptor,
        journal: Journal,
    ) -> None:
        self._market, self._sequencer, self._order_entry, self._acceptor = (
            market,
            sequencer,
            order_entry,
            acceptor,
        )
        self._cards = catalogue.load(settings.certification.catalogues)
        self._records = Records(journal)
        self._running: dict[str, _Attempt] = {}
        self._news = asyncio.Event()

    def clear_leftovers(self) -> None:
        """At start: delist the series of the attempts that were running when the gateway stopped."""
        for root in self._records.roots():
            if (left := self._market.listings.classes.get(root)) and left.scripted:
                self._market.apply(RemoveClass(root, TEST_OVER))

    def catalogue(self) -> list[CatalogueEntry]:
        return [self.entry(test_id) for test_id in self._cards]

    def entry(self, test_id: str) -> CatalogueEntry:
        card = self._card(test_id)
        return CatalogueEntry(**_heading(card), steps=script.outline(card))

    def standings(self) -> list[Standing]:
        return [Standing(**self._standing(comp_id)) for comp_id in self._acceptor.sessions]

    def checklist(self, comp_id: str) -> Checklist:
        return Checklist(**self._standing(comp_id), tests=self._summaries(comp_id))

    def report(self, comp_id: str) -> Report:
        return Report(
            **self._standing(comp_id),
            gateway_version=version("fix-options-gateway"),
            venue=self._market.venue.name,
            created=datetime.now(UTC),
            tests=[self.result(comp_id, test_id) for test_id in self._cards],
        )

    def result(self, comp_id: str, test_id: str) -> TestResult:
        card, session = self._card(test_id), self._session(comp_id).settings
        if attempt := self._attempt(comp_id, test_id):
            return _with_messages(attempt)
        applies_to = card.only.excludes(session)
        if applies_to is None and (kept := self._records.result(session, test_id)):
            return kept.model_copy(update=_heading(card))
        status: Status = "not_applicable" if applies_to else "not_run"
        return TestResult(**_heading(card), status=status, applies_to=applies_to, steps=script.outline(card))

    def is_testing(self, comp_id: str) -> bool:
        return comp_id in self._running

    def shown(self, comp_id: str, text: str) -> str:
        """One of the gateway's messages, as anything but FIX may show it now."""
        return masked(text) if comp_id in self._running else text

    def interrupt(self, comp_id: str | None = None, why: str = "the market was reset") -> None:
        """Fail the running attempt, if there is one, of a session or of every session."""
        for each in [each for each in self._running if comp_id in (None, each)]:
            self._give_up(each, why)

    async def start(self, comp_id: str, test_id: str, timeout_s: float) -> None:
        card, session = self._card(test_id), self._session(comp_id)
        if other := self._running.get(comp_id):
            raise RefusedError(
                "test_running", f"{comp_id} is taking {other.result.id}: finish or stop it first"
            )
        last = self.result(comp_id, test_id)
        if last.applies_to:
            raise RefusedError("not_applicable", f"{test_id} is only {last.applies_to}")
        root, count = self._records.next_series(comp_id, taken=self._market.listings.by_root)
        series = series_for(root, count, eastern_date(self._market.store.now))
        private_market = PrivateMarket(self._sequencer, self._order_entry, series)
        private_market.set_up(card)
        earlier = [*last.earlier, EarlierAttempt.model_validate(last, from_attributes=True)]
        result = TestResult(
            **_heading(card),
            status="running",
            attempt=last.attempt + 1,
            series=series.symbol,
            started=datetime.now(UTC),
            steps=script.outline(card),
            earlier=earlier[-_EARLIER_KEPT:] if last.attempt else [],
        )
        # This is what a restart finds, unless the attempt ends first.
        interrupted = Failure(step=1, text=_INTERRUPTED)
        self._records.keep(
            session.settings, result.model_copy(update={"status": "failed", "failure": interrupted})
        )
        referee = Referee(
            card, result, series, session, private_market, self._sequencer, timeout_s, self._tell
        )
        self._running[comp_id] = _Attempt(
            result, referee, private_market, asyncio.create_task(self._play(comp_id))
        )
        log.info("certification_started", comp_id=comp_id, test=test_id, series=series.symbol)
        await self._sequencer.committed()

    async def wait(self, comp_id: str, test_id: str, after_step: int, seconds: float) -> None:
        """Until the test has ended, or prompts for a later step."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while attempt := self._attempt(comp_id, test_id):
                    if (prompt := attempt.result.prompt) and prompt.step > after_step:
                        break
                    await self._news.wait()
        await self._sequencer.committed()

    async def stop(self, comp_id: str, test_id: str) -> None:
        self.result(comp_id, test_id)
        if self._attempt(comp_id, test_id) is None:
            raise RefusedError("not_running", f"{comp_id} is not taking {test_id}")
        self._give_up(comp_id)
        await self._sequencer.committed()

    async def reset(self, comp_id: str) -> None:
        session = self._session(comp_id)
        if comp_id in self._running:
            self._give_up(comp_id)
        self._records.forget(session.settings)
        self._sequencer.request_commit()
        log.info("certification_reset", comp_id=comp_id)
        await self._sequencer.committed()

    async def _play(self, comp_id: str) -> None:
        referee = self._running[comp_id].referee
        try:
            failure = await referee.play()
        except Exception as error:
            log.error("internal_error", comp_id=comp_id, exc_info=error)
            failure = Failure(step=referee.wire.step, text="the gateway failed to play the test; see its log")
        if failure and not self._acceptor.accepting:
            failure = Failure(step=failure.step, text=_INTERRUPTED)
        self._end(comp_id, failure)

    def _give_up(self, comp_id: str, why: str = "the test was stopped") -> None:
        attempt = self._running[comp_id]
        attempt.task.cancel()
        self._end(comp_id, Failure(step=attempt.referee.wire.step, text=why))

    def _end(self, comp_id: str, failure: Failure | None) -> None:
        attempt = self._running.pop(comp_id)
        result = _with_messages(attempt)
        result.status, result.failure = "failed" if failure else "passed", failure
        result.finished, result.prompt = datetime.now(UTC), None
        if failure:
            result.steps[failure.step - 1].status = "failed"
        attempt.referee.leave()
        attempt.private_market.clear()
        self._records.keep(self._session(comp_id).settings, result)
        self._sequencer.request_commit()
        self._tell()
        why = {"step": failure.step, "text": failure.text} if failure else {}
        log.info(
            f"certification_{result.status}", comp_id=comp_id, test=result.id, series=result.series, **why
        )

    def _tell(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    def _card(self, test_id: str) -> Card:
        if test_id not in self._cards:
            raise RefusedError("unknown_test", f"the catalogue has no test {test_id}")
        return self._cards[test_id]

    def _session(self, comp_id: str) -> Session:
        if comp_id not in self._acceptor.sessions:
            raise RefusedError("unknown_session", f"no FIX session has the CompID {comp_id}")
        return self._acceptor.sessions[comp_id]

    def _attempt(self, comp_id: str, test_id: str) -> _Attempt | None:
        attempt = self._running.get(comp_id)
        return attempt if attempt and attempt.result.id == test_id else None

    def _summaries(self, comp_id: str) -> list[TestSummary]:
        session, found = self._session(comp_id).settings, []
        for card in self._cards.values():
            if attempt := self._attempt(comp_id, card.id):
                found.append(attempt.result.summary())
            elif applies_to := card.only.excludes(session):
                found.append(TestSummary(**_heading(card), status="not_applicable", applies_to=applies_to))
            elif kept := self._records.summary(session, card.id):
                found.append(kept.model_copy(update=_heading(card)))
            else:
                found.append(TestSummary(**_heading(card)))
        return found

    def _standing(self, comp_id: str) -> dict[str, Any]:
        session, attempt = self._session(comp_id), self._running.get(comp_id)
        tests = [test for test in self._summaries(comp_id) if test.status != "not_applicable"]
        mandatory = Tally.of([test for test in tests if test.mandatory])
        return {
            "comp_id": comp_id,
            "version": session.settings.version,
            "logged_on": session.logged_on,
            "certified": mandatory.passed == mandatory.total,
            "mandatory": mandatory,
            "optional": Tally.of([test for test in tests if not test.mandatory]),
            "running": attempt.result.id if attempt else None,
        }


def _heading(card: Card) -> dict[str, Any]:
    return {key: getattr(card, key) for key in _CARD_KEYS}


def _with_messages(attempt: _Attempt) -> TestResult:
    result, wire = attempt.result, attempt.referee.wire
    result.messages, result.messages_left_out = list(wire.records), wire.seen - len(wire.records)
    return result
