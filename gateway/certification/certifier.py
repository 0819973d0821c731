"""Every session's certification: starting and ending attempts, and saying where each session stands."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import structlog

from gateway.certification import catalogue, symbols
from gateway.certification.attempt.conventions import Conventions
from gateway.certification.attempt.market import TEST_OVER
from gateway.certification.attempt.record import masked
from gateway.certification.attempt.run import TestRun, settle_after_failure
from gateway.certification.catalogue import script
from gateway.certification.catalogue.card import Card
from gateway.certification.catalogue.template import Template
from gateway.certification.records import Records
from gateway.certification.results import (
    CatalogueEntry,
    Checklist,
    EarlierAttempt,
    Failure,
    RefusedLogon,
    Report,
    Standing,
    Status,
    Tally,
    TestResult,
    TestSummary,
)
from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.fix.session import logon
from gateway.fix.session.acceptor import Acceptor
from gateway.fix.session.session import Session
from gateway.journal.store import Journal
from gateway.market.commands import RemoveClass
from gateway.market.market import Market
from gateway.market.reasons import RefusedError
from gateway.market.series import Series
from gateway.market.times import eastern_date
from gateway.settings.document import SettingsError
from gateway.settings.model import Settings

log = structlog.get_logger()

_EARLIER_KEPT = 20
_INTERRUPTED = "the gateway stopped during the test"


@dataclass
class _Attempt:
    session: Session
    card: Card
    seed: int
    result: TestResult
    run: TestRun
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
        self._market, self._sequencer = market, sequencer
        self._order_entry, self._acceptor = order_entry, acceptor
        self._named_series = settings.certification.series
        self._templates = catalogue.load(settings.certification.catalogues)
        self._headings = {key: each.sample.heading(market.venue) for key, each in self._templates.items()}
        self._records = Records(journal)
        self._running: dict[str, _Attempt] = {}
        self._settling: dict[str, asyncio.Task[None]] = {}
        self._news = asyncio.Event()
        acceptor.logon_checks.listeners.append(self._note_refusal)

    def clear_leftovers(self) -> None:
        """At start: close the markets of the attempts that were running when the gateway stopped."""
        # Release 1.0.0 listed a test's class in the public market.
        for owner, listings in [("", self._market.listings), *self._market.private.items()]:
            for left in [each for each in listings.classes.values() if each.scripted]:
                self._market.apply(RemoveClass(left.name, TEST_OVER, market=owner))

    def catalogue(self) -> list[CatalogueEntry]:
        return [self.entry(test_id) for test_id in self._templates]

    def entry(self, test_id: str) -> CatalogueEntry:
        template = self._template(test_id)
        return CatalogueEntry(**self._headings[test_id], steps=template.outline(), draws=template.draws.draw)

    def series(self, comp_id: str) -> list[Series]:
        self._session(comp_id)
        return symbols.published(self._named_series, eastern_date(self._market.store.now))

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
            tests=[self.result(comp_id, test_id) for test_id in self._templates],
        )

    def result(self, comp_id: str, test_id: str) -> TestResult:
        template, session = self._template(test_id), self._session(comp_id).settings
        if attempt := self._attempt(comp_id, test_id):
            attempt.run.tap.record.copy_into(attempt.result)
            return attempt.result
        heading, applies_to = self._headings[test_id], template.sample.only.excludes(session)
        if applies_to is None and (kept := self._records.result(session, test_id)):
            return kept.model_copy(update=heading)
        status: Status = "not_applicable" if applies_to else "not_run"
        notes = [] if applies_to else Conventions(session, template.sample).notes()
        return TestResult(
            **heading, status=status, applies_to=applies_to, steps=template.outline(), notes=notes
        )

    def is_testing(self, comp_id: str) -> bool:
        return comp_id in self._running

    def shown(self, comp_id: str, text: str) -> str:
        """One of the gateway's messages, as anything but FIX may show it now."""
        return masked(text) if comp_id in self._running else text

    async def start(self, comp_id: str, test_id: str, timeout_s: float, seed: int | None = None) -> None:
        """With a seed, the attempt repeats the values of an earlier one."""
        while (settling := self._settling.get(comp_id)) and not settling.done():
            await asyncio.wait([settling])
        template, session = self._template(test_id), self._session(comp_id)
        if other := self._running.get(comp_id):
            raise RefusedError(
                "test_running", f"{comp_id} is taking {other.result.id}: finish or stop it first"
            )
        last = self.result(comp_id, test_id)
        if last.applies_to:
            raise RefusedError("not_applicable", f"{test_id} is only {last.applies_to}")
        series = symbols.for_test(test_id, self.series(comp_id))
        seed_chosen = seed is not None
        try:
            seed = template.new_seed(session.settings.max_order_size) if seed is None else seed
            card = template.draw(seed)
        except SettingsError as error:
            raise RefusedError(
                "bad_test", f"{test_id} cannot be played with the values drawn: {error}"
            ) from None
        earlier = [*last.earlier, EarlierAttempt.model_validate(last, from_attributes=True)]
        result = TestResult(
            **self._headings[test_id],
            status="running",
            attempt=last.attempt + 1,
            series=series.symbol,
            seed_chosen=seed_chosen,
            misreads=last.misreads,
            passes_in_a_row=last.passes_in_a_row if last.status == "passed" else 0,
            started=datetime.now(UTC),
            steps=template.outline(),
            earlier=earlier[-_EARLIER_KEPT:] if last.attempt else [],
            notes=Conventions(session.settings, card).notes(),
        )
        run = TestRun(
            card,
            result,
            series=series,
            seed=seed,
            session=session,
            sequencer=self._sequencer,
            order_entry=self._order_entry,
            timeout_s=timeout_s,
            on_prompt=self._tell,
        )
        # This is what a restart finds, unless the attempt ends first.
        interrupted = {"status": "failed", "failure": Failure(step=1, text=_INTERRUPTED), "seed": seed}
        self._records.keep(session.settings, result.model_copy(update=interrupted))
        task = asyncio.create_task(self._play(comp_id))
        self._running[comp_id] = _Attempt(session, card, seed, result, run, task)
        log.info("certification_started", comp_id=comp_id, test=test_id, series=series.symbol)
        await asyncio.sleep(0)  # the attempt begins to listen, or a prompt client's order would go ungraded
        self._sequencer.request_commit()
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
        self.interrupt(comp_id, "the test was stopped")
        await self._sequencer.committed()

    async def reset(self, comp_id: str) -> None:
        session = self._session(comp_id)
        self.interrupt(comp_id, "the test was stopped")
        self._records.forget(session.settings)
        self._sequencer.request_commit()
        log.info("certification_reset", comp_id=comp_id)
        await self._sequencer.committed()

    def interrupt(self, comp_id: str | None = None, why: str = "the market was reset") -> None:
        """Fail the running attempt, if there is one, of a session or of every session."""
        for each in [each for each in self._running if comp_id in (None, each)]:
            attempt = self._running[each]
            attempt.task.cancel()
            self._end(each, Failure(step=attempt.run.tap.record.step, text=why))

    async def _play(self, comp_id: str) -> None:
        run = self._running[comp_id].run
        try:
            failure = await run.play()
        except Exception as error:
            log.error("internal_error", comp_id=comp_id, exc_info=error)
            failure = Failure(
                step=run.tap.record.step, text="the gateway failed to play the test; see its log"
            )
        if failure and not self._acceptor.accepting:
            failure = Failure(step=failure.step, text=_INTERRUPTED)
        self._end(comp_id, failure)

    def _end(self, comp_id: str, failure: Failure | None) -> None:
        attempt = self._running.pop(comp_id)
        result = attempt.result
        result.status, result.failure = "failed" if failure else "passed", failure
        result.finished, result.prompt, result.seed = datetime.now(UTC), None, attempt.seed
        result.passes_in_a_row = 0 if failure or result.seed_chosen else result.passes_in_a_row + 1
        result.misreads += attempt.run.misread and result.reads_reports and not result.seed_chosen
        attempt.run.tap.record.copy_into(result)
        for shown, step in zip(result.steps, script.steps_of(attempt.card), strict=True):
            shown.say = step.say
        attempt.run.leave()
        if failure:
            result.steps[failure.step - 1].status = "failed"
            self._settling[comp_id] = asyncio.create_task(settle_after_failure(attempt.session))
        self._records.keep(attempt.session.settings, result)
        self._sequencer.request_commit()
        self._tell()
        about = {"comp_id": comp_id, "test": result.id, "series": result.series, "seed": result.seed}
        why = {"step": failure.step, "text": failure.text} if failure else {}
        log.info(f"certification_{result.status}", **about, **why)

    def _note_refusal(self, refusal: logon.RefusedLogon) -> None:
        if attempt := self._running.get(refusal.comp_id or ""):
            noted = RefusedLogon(time=datetime.now(UTC), reason=refusal.reason, text=refusal.text)
            attempt.run.tap.record.refused_logons.append(noted)

    def _tell(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    def _template(self, test_id: str) -> Template:
        if test_id not in self._templates:
            raise RefusedError("unknown_test", f"the catalogue has no test {test_id}")
        return self._templates[test_id]

    def _session(self, comp_id: str) -> Session:
        if comp_id not in self._acceptor.sessions:
            raise RefusedError("unknown_session", f"no FIX session has the CompID {comp_id}")
        return self._acceptor.sessions[comp_id]

    def _attempt(self, comp_id: str, test_id: str) -> _Attempt | None:
        attempt = self._running.get(comp_id)
        return attempt if attempt and attempt.result.id == test_id else None

    def _summaries(self, comp_id: str) -> list[TestSummary]:
        session, found = self._session(comp_id).settings, []
        for test_id, heading in self._headings.items():
            if attempt := self._attempt(comp_id, test_id):
                found.append(attempt.result.summary())
            elif applies_to := self._templates[test_id].sample.only.excludes(session):
                found.append(TestSummary(**heading, status="not_applicable", applies_to=applies_to))
            elif kept := self._records.summary(session, test_id):
                found.append(kept.model_copy(update=heading))
            else:
                found.append(TestSummary(**heading))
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
