"""Plays one attempt at a test, step by step, and grades what the client sends."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress

from gateway.certification import script
from gateway.certification.card import Card, Fault, SessionMessage, Step
from gateway.certification.grading import Grader, Mismatch, wrong_type
from gateway.certification.pattern import Pattern, Reference
from gateway.certification.private_market import PrivateMarket
from gateway.certification.results import Failure, Prompt, TestResult
from gateway.certification.wire import Arrival, Wire
from gateway.client.message import SESSION_TYPES, Message
from gateway.core.sequencer import Sequencer
from gateway.fix.session.session import Session
from gateway.market.reasons import RefusedError
from gateway.market.series import Series

_GATEWAY_SECONDS = 10
_ENGINE_SECONDS = 30
"""The most that is allowed for a message that needs no person."""
_OUR_REQUEST = "certify-"
_QUICKFIX_REQUEST = "TEST"


class _FailedError(Exception):
    def __init__(self, whose: str, mismatch: Mismatch) -> None:
        super().__init__(f"{whose}: {mismatch}")
        self.mismatch = mismatch


class Referee:
    def __init__(
        self,
        card: Card,
        result: TestResult,
        series: Series,
        session: Session,
        private_market: PrivateMarket,
        sequencer: Sequencer,
        timeout_s: float,
        on_prompt: Callable[[], None],
    ) -> None:
        self._card, self._result, self._series = card, result, series
        self._session, self._private_market, self._sequencer = session, private_market, sequencer
        self._timeout_s, self._on_prompt = timeout_s, on_prompt
        self._grader = Grader(series)
        self._request_fault: Fault | None = None
        self._held: Arrival | None = None
        self._heartbeat_s = 0
        self._test_request = ""
        self.wire = session.tap = Wire(session, series.root)

    async def play(self) -> Failure | None:
        for step, shown in zip(script.steps_of(self._card), self._result.steps, strict=True):
            self.wire.step, shown.status = shown.number, "current"
            try:
                await self._do(step)
                await self._sequencer.committed()
            except _FailedError as error:
                miss = error.mismatch
                return Failure(
                    step=shown.number,
                    text=str(error),
                    tag=miss.tag,
                    expected=miss.expected,
                    received=miss.received,
                )
            except RefusedError as error:
                return Failure(step=shown.number, text=f"the test cannot be played: {error}")
            shown.status = "done"
        return None

    def leave(self) -> None:
        """Take the tap off the session, and pass on all that it still holds."""
        self._session.tap = None
        self._release()
        for arrival in filter(None, self.wire.arrivals):
            self.wire.let_through(arrival)

    async def _do(self, step: Step) -> None:
        if step is script.LOG_ON and self._session.logged_on:
            return
        if step.awaited is not None:
            await self._take_turn(step, step.awaited)
        elif step.receive is not None:
            self._grader.remember(step.name, "to_client", await self._receive(step.receive))
        elif step.session is not None:
            self._grader.remember(step.name, "to_client", await self._send(step.session))
        elif step.fault is not None:
            self._inject(step.fault)
        elif step.pause_ms is not None:
            await asyncio.sleep(step.pause_ms / 1000)
        else:
            self._private_market.play(step)

    async def _send(self, kind: SessionMessage) -> Message:
        if kind == "heartbeat":
            self._session.send_admin("0", {})
            return await self._receive(Pattern("0", {}))
        self._test_request = _OUR_REQUEST + secrets.token_hex(4)
        self._session.send_admin("1", {112: self._test_request})
        return await self._receive(Pattern("1", {112: (self._test_request,)}))

    def _inject(self, fault: Fault) -> None:
        if fault == "disconnect":
            self._session.disconnect("certification", "a test broke the connection")
        elif fault == "hold_reports":
            self.wire.hold_reports()
        elif fault == "release":
            self._release()
        elif fault in ("drop_request", "hold_request"):
            self._request_fault = fault
        else:
            self.wire.report_fault = fault

    def _release(self) -> None:
        self.wire.release_reports()
        held, self._held = self._held, None
        if held is not None:
            self.wire.let_through(held)

    async def _take_turn(self, step: Step, pattern: Pattern) -> None:
        self._result.prompt = Prompt(
            test_id=self._card.id,
            step=self.wire.step,
            series=self._series.symbol,
            say=step.say,
            msg_type=pattern.msg_type,
            automatic=step.answer is not None,
            fields=self._grader.wanted(pattern),
        )
        self._on_prompt()
        try:
            arrival = await self._await_client(pattern, self._patience(step, pattern))
        finally:
            self._result.prompt = None
        message = arrival.message
        if mismatch := self._grader.grade(pattern, message):
            self.wire.arrivals.appendleft(arrival)
            raise _FailedError("the client's message is wrong", mismatch)
        self._grader.remember(step.name, "from_client", message)
        if message.type == "A":
            self._heartbeat_s = int(float(message[108]))
            return
        self.wire.answers.clear()
        fault, self._request_fault = self._request_fault, None
        if fault is None:
            self.wire.let_through(arrival)
        elif fault == "hold_request":
            arrival.record.fault, self._held = "held", arrival
        else:
            arrival.record.fault = "dropped"

    def _patience(self, step: Step, pattern: Pattern) -> float:
        if step.answer is None:
            return self._timeout_s
        idle = 2 * self._heartbeat_s if pattern.msg_type == "0" and not _is_echo(pattern) else 0
        return min(self._timeout_s, _ENGINE_SECONDS) + idle

    async def _await_client(self, pattern: Pattern, seconds: float) -> Arrival:
        """The message to grade. The session's own upkeep passes ungraded on the way."""
        wire, near_miss = self.wire, None
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while True:
                    await wire.until(lambda: wire.arrivals)
                    arrival = wire.arrivals.popleft()
                    if arrival is None:
                        if pattern.msg_type != "A":
                            raise _FailedError(self._ending(), wrong_type(pattern.msg_type, None))
                    elif self._answers_another_request(pattern, arrival.message):
                        near_miss = self._grader.compare(pattern, arrival.message)
                        wire.let_through(arrival)
                    elif _is_upkeep(pattern, arrival.message):
                        wire.let_through(arrival)
                        if arrival.message.type == "2" and _is_echo(pattern):
                            # The gap fill that answers a ResendRequest may skip the TestRequest.
                            self._session.send_admin("1", {112: self._test_request})
                    else:
                        return arrival
        late = f"the client did not send it in {seconds:g} s"
        if pattern.msg_type == "A":
            late += " (if a Logon was refused, the gateway's log says why)"
        raise _FailedError(late, near_miss or wrong_type(pattern.msg_type, None))

    def _answers_another_request(self, pattern: Pattern, message: Message) -> bool:
        """A Heartbeat that was already on its way is not a wrong answer to the TestRequest."""
        if not pattern.msg_type == message.type == "0" or self._grader.compare(pattern, message) is None:
            return False
        answered = message.get(112, _QUICKFIX_REQUEST)
        return answered.startswith(_OUR_REQUEST) or (answered == _QUICKFIX_REQUEST and _is_echo(pattern))

    async def _receive(self, pattern: Pattern) -> Message:
        """The gateway's next report, which must fit; or the first of its other messages that does."""
        wire, near_miss = self.wire, None
        in_turn = pattern.msg_type not in SESSION_TYPES and 43 not in pattern.terms
        with suppress(TimeoutError):
            async with asyncio.timeout(_GATEWAY_SECONDS):
                while True:
                    await wire.until(lambda: wire.answers or None in wire.arrivals)
                    if not wire.answers:
                        raise _FailedError(self._ending(), wrong_type(pattern.msg_type, None))
                    message = wire.answers.popleft()
                    mismatch = self._grader.compare(pattern, message)
                    if mismatch is None and (message.get(43) != "Y" or 43 in pattern.terms):
                        return message
                    if mismatch and (message.type == "3" or (in_turn and _is_new_report(message))):
                        raise _FailedError("the gateway's answer is not the test's", mismatch)
                    near_miss = mismatch if message.type == pattern.msg_type else near_miss
        raise _FailedError(
            "the gateway did not send what the test expects", near_miss or wrong_type(pattern.msg_type, None)
        )

    def _ending(self) -> str:
        text = self.wire.logout_text
        return f"the connection ended ({text})" if text else "the connection ended"


def _is_upkeep(pattern: Pattern, message: Message) -> bool:
    if message.type == "4" or message.get(43) == "Y":
        return 43 not in pattern.terms and message.type != pattern.msg_type
    return message.type in ("0", "1", "2") and message.type != pattern.msg_type


def _is_echo(pattern: Pattern) -> bool:
    """Whether the pattern is of a Heartbeat that answers a TestRequest."""
    return pattern.msg_type == "0" and any(isinstance(each, Reference) for each in pattern.terms.get(112, ()))


def _is_new_report(message: Message) -> bool:
    return message.type not in SESSION_TYPES and message.get(43) != "Y"
