"""Plays one attempt at a test, step by step."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from random import Random

from gateway.certification.attempt.burst import Bursts
from gateway.certification.attempt.conventions import Conventions
from gateway.certification.attempt.grading import Grader, Mismatch, wrong_type
from gateway.certification.attempt.market import TestMarket
from gateway.certification.attempt.prompts import Prompter, from_books
from gateway.certification.attempt.scope import Scope
from gateway.certification.attempt.tap import Tap, message_number
from gateway.certification.attempt.turns import FailedError, Turns, is_echo
from gateway.certification.catalogue import script
from gateway.certification.catalogue.card import Card, Fault, Step
from gateway.certification.catalogue.pattern import Pattern
from gateway.certification.results import Failure, Prompt, TestResult, Wanted
from gateway.client.message import Message
from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.examples.books import Books
from gateway.fix.session.session import Session
from gateway.market.reasons import RefusedError
from gateway.market.series import Series
from gateway.settings.faults import FaultPlan, Reach

_ENGINE_SECONDS = 30
"""The most that is allowed for a message that needs no person."""
_SETTLE_SECONDS = 5
_PLANS = {
    "drop_report": FaultPlan(drop=Reach(next=1)),
    "garble_report": FaultPlan(garble=Reach(next=1)),
    "repeat_report": FaultPlan(duplicate=Reach(next=1)),
    "hold_reports": FaultPlan(hold_reports=True),
    "hold_pending": FaultPlan(hold_pending=True),
    "release": FaultPlan(hold_reports=False, hold_pending=False),
}


class TestRun:
    def __init__(
        self,
        card: Card,
        result: TestResult,
        *,
        series: Series,
        seed: int,
        session: Session,
        sequencer: Sequencer,
        order_entry: OrderEntry,
        timeout_s: float,
        on_prompt: Callable[[], None],
    ) -> None:
        """Opens the test's market."""
        self._card, self._result, self._series = card, result, series
        self._session, self._sequencer = session, sequencer
        self._timeout_s, self._on_prompt = timeout_s, on_prompt
        settings = session.settings
        self._market = TestMarket(sequencer, order_entry, settings.comp_id, series)
        try:
            self._market.set_up(card, settings.firm_name)
        except RefusedError:
            self._market.clear()
            raise
        self._books, self._grader = Books(), Grader(series)
        self._order_ids: list[str] = []
        self._conventions = Conventions(settings, card)
        self._prompter = Prompter(series, self._grader, self._conventions, self._books)
        self._scope = Scope(
            series, session.next_out, lambda it: order_entry.used_on_any_day(settings.comp_id, it)
        )
        unrelated = Random(f"bursts {seed}")  # to the sizes that the prompts show
        self._bursts = Bursts(
            self._market, unrelated, lambda: self._inject("repeat_report"), busts=settings.hears_of_busts
        )
        self._heartbeat_s = self._last_report = 0
        self.misread = False
        """Whether the client failed on a value that it was to know from a report."""
        session.faults.clear()
        session.faults.only = lambda raw: self._scope.has(Message(raw.decode(errors="replace")))
        self.tap = Tap(session, self._watch)
        self._turns = Turns(self.tap, self._scope, self._grader)

    async def play(self) -> Failure | None:
        # No sooner, or an engine that reconnects by itself could log on between this and the first step.
        self.tap.attach()
        for step, shown in zip(script.steps_of(self._card), self._result.steps, strict=True):
            self.tap.record.step, shown.status = shown.number, "current"
            if step.is_clients:
                shown.say = step.say
            try:
                await self._do(step)
                await self._sequencer.committed()
            except FailedError as error:
                miss, prompt = error.mismatch, self._result.prompt
                asked = [each for each in prompt.fields if each.tag == miss.tag] if prompt else []
                self.misread = miss.received is not None and any(each.figure or each.source for each in asked)
                return Failure(
                    step=shown.number,
                    text=str(error),
                    tag=miss.tag,
                    expected=miss.expected,
                    received=miss.received,
                )
            except RefusedError as error:
                return Failure(step=shown.number, text=f"the test cannot be played: {error}")
            finally:
                self._result.prompt = None
            shown.status = "done"
        return None

    def leave(self) -> None:
        """Pass on all that is held, and close the test's market."""
        self._session.tap = None
        self._session.faults.clear()
        self._turns.release()
        self.tap.remove()
        self._market.clear()

    async def _do(self, step: Step) -> None:
        if step is script.LOG_ON:
            await self._log_on()
        elif step.awaited is not None:
            pattern = self._conventions.adapt(step.awaited)
            self._prompt(step, pattern, self._prompter.fields(pattern))
            await self._take_turn(step, pattern)
        elif step.receive is not None:
            self._grader.remember(step.name, "to_client", await self._turns.from_gateway(step.receive))
        elif step.session == "settle":
            await self._settle()
        elif step.session is not None:
            self._grader.remember(step.name, "to_client", await self._send(step.session))
        elif step.fault is not None:
            self._inject(step.fault)
        elif step.pause_ms is not None:
            await asyncio.sleep(step.pause_ms / 1000)
        elif step.burst is not None:
            self._bursts.play(step.burst)
        elif step.reconcile is not None:
            await (self._flatten if step.reconcile == "position" else self._cancel_open_orders)(step)
        else:
            self._market.play(step)

    def _watch(self, message: Message, fault: str | None) -> None:
        if message.type == "A":
            self._last_report = 0
            self._scope.first_seq_num = min(self._scope.first_seq_num, message_number(message))
        elif message.type != "3" and self._scope.has(message):
            self._books.received(message)
            if fault not in ("dropped", "garbled"):
                self._last_report = max(self._last_report, message_number(message))

    async def _log_on(self) -> None:
        """What the client missed while it was away is recovered before the test begins."""
        if not self._session.logged_on:
            pattern = Pattern("A", {})
            self._prompt(script.LOG_ON, pattern, [])
            await self._take_turn(script.LOG_ON, pattern)
            self._result.prompt = None
            with suppress(TimeoutError):
                async with asyncio.timeout(min(self._timeout_s, _ENGINE_SECONDS)):
                    await self.tap.settle(self._scope.may_pass)

    async def _settle(self) -> None:
        seconds = min(self._timeout_s, _ENGINE_SECONDS)
        try:
            async with asyncio.timeout(seconds):
                if await self.tap.settle(self._scope.may_pass):
                    return
        except TimeoutError:
            missing = Mismatch(34, str(self._session.next_in), None)
            raise FailedError(f"the sequence numbers did not agree in {seconds:g} s", missing) from None
        if (arrival := self.tap.arrivals[0]) is None:
            raise self._turns.connection_ended("0")
        raise FailedError("the client's message is wrong", wrong_type("0", arrival.message))

    async def _send(self, kind: str) -> Message:
        if kind == "heartbeat":
            self._session.send_admin("0", {})
            return await self._turns.from_gateway(Pattern("0", {112: ("-",)}))
        self.tap.send_test_request()
        return await self._turns.from_gateway(Pattern("1", {112: (self.tap.test_request,)}))

    def _inject(self, fault: Fault) -> None:
        if fault == "disconnect":
            self._session.disconnect("certification", "a test broke the connection")
        elif fault in _PLANS:
            self._session.faults.set(_PLANS[fault])
        else:
            self._turns.request_fault = fault
        if fault == "release":
            self._turns.release()

    def _prompt(self, step: Step, pattern: Pattern, fields: list[Wanted]) -> None:
        cannot_read = pattern.msg_type == "A" or self._session.faults.current().hold_reports
        self._result.prompt = Prompt(
            test_id=self._card.id,
            step=self.tap.record.step,
            series=self._series.symbol,
            say=step.say,
            msg_type=pattern.msg_type,
            automatic=step.answer is not None,
            fields=fields,
            after_seq_num=0 if cannot_read else self._last_report,
        )
        self._on_prompt()

    async def _take_turn(self, step: Step, pattern: Pattern) -> Message:
        seconds, automatic = self._timeout_s, step.answer is not None
        if automatic:
            idle = 2 * self._heartbeat_s if pattern.msg_type == "0" and not is_echo(pattern) else 0
            seconds = min(seconds, _ENGINE_SECONDS) + idle
        goes_on = self._turns.request_fault is None
        message = await self._turns.from_client(pattern, seconds, automatic=automatic)
        self._grader.remember(step.name, "from_client", message)
        if message.type == "A":
            self._heartbeat_s = int(float(message[108]))
        elif message.get(43) != "Y":
            with suppress(KeyError, ArithmeticError, ValueError):  # the gateway is about to reject it
                self._books.sent(message)
                self._order_ids += [message[11]] if message.type == "D" else []
        if goes_on:
            self._turns.release()
        return message

    async def _cancel_open_orders(self, step: Step) -> None:
        left = [order.cl_ord_id for order in self._books.find(self._order_ids) if order.is_open]
        hidden = [
            from_books(41, "open_orders", self._order_ids),
            from_books(54, "open_orders", self._order_ids),
        ]
        hidden[1].words = "that order's side"
        if left:
            self._prompt(step, Pattern("F", {}), self._prompter.fields(Pattern("F", {})) + hidden)
        while left:
            try:
                left.remove((await self._take_turn(step, Pattern("F", {41: tuple(left)})))[41])
            except FailedError as error:
                raise FailedError(f"still open: {', '.join(left)}; {error.whose}", error.mismatch) from None

    async def _flatten(self, step: Step) -> None:
        orders = self._books.find(self._order_ids)
        side, size = (
            self._books.figure(name, orders) or "" for name in ("flattening_side", "flattening_qty")
        )
        if size != "0":
            shown = self._conventions.adapt(Pattern("D", {40: ("1",)}))
            hidden = [
                from_books(54, "flattening_side", self._order_ids),
                from_books(38, "flattening_qty", self._order_ids),
            ]
            self._prompt(step, shown, self._prompter.fields(shown) + hidden)
            await self._take_turn(step, Pattern("D", {54: (side,), 38: (size,), **shown.terms}))


async def settle_after_failure(session: Session) -> None:
    """Let the client finish with a failed test, so that none of it spills into the next."""
    if session.logged_on:
        tap = Tap(session)
        tap.attach()
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SETTLE_SECONDS):
                    await tap.settle(lambda _: True)
        finally:
            tap.remove()
