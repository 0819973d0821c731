"""Waiting for the client's next graded message and for the gateway's answer, with the faults between them."""

import asyncio
from contextlib import suppress

from gateway.certification.attempt.grading import Grader, Mismatch, wrong_type
from gateway.certification.attempt.scope import Scope
from gateway.certification.attempt.tap import Arrival, Tap, answers_test_request
from gateway.certification.catalogue.card import Fault
from gateway.certification.catalogue.pattern import ABSENT, Pattern, Reference
from gateway.client.message import SESSION_TYPES, Message

_GATEWAY_SECONDS = 10


class FailedError(Exception):
    def __init__(self, whose: str, mismatch: Mismatch) -> None:
        super().__init__(f"{whose}: {mismatch}")
        self.whose, self.mismatch = whose, mismatch


class Turns:
    def __init__(self, tap: Tap, scope: Scope, grader: Grader) -> None:
        self.request_fault: Fault | None = None
        """For the client's next graded message."""
        self._tap, self._scope, self._grader = tap, scope, grader
        self._held: list[Arrival] = []
        self._gap_is_hidden = False
        """After a dropped request. An ungraded message would show the gap a step too soon."""

    async def from_client(self, pattern: Pattern, seconds: float, *, automatic: bool) -> Message:
        """Grades the client's message, and sends it on its way."""
        if not automatic:  # a person may take minutes, and the session needs its heartbeats
            self._gap_is_hidden = False
        arrival = await self._next_graded(pattern, seconds)
        message = arrival.message
        if mismatch := self._grader.grade(_without_own_id(pattern, message), message):
            self._tap.arrivals.appendleft(arrival)
            raise FailedError("the client's message is wrong", mismatch)
        if message.type != "A":
            self._tap.answers.clear()
            self._scope.take_in(message)
        fault, self.request_fault = self.request_fault, None
        self._gap_is_hidden = fault == "drop_request"
        if fault == "drop_request":
            arrival.line.fault = "dropped"
            return message
        self._held.append(arrival)
        if fault == "hold_request":
            arrival.line.fault = "held"
        return message

    def release(self) -> None:
        held, self._held = self._held, []
        for arrival in held:
            self._tap.let_through(arrival)

    async def from_gateway(self, pattern: Pattern) -> Message:
        """The test's next report, which must fit; or the first of the gateway's other messages that does."""
        tap, scope, near_miss = self._tap, self._scope, None
        in_turn = pattern.msg_type not in SESSION_TYPES and 43 not in pattern.terms
        with suppress(TimeoutError):
            async with asyncio.timeout(_GATEWAY_SECONDS):
                while True:
                    await tap.until(lambda: tap.answers or None in tap.arrivals)
                    if not tap.answers:
                        raise self.connection_ended(pattern.msg_type)
                    message = tap.answers.popleft()
                    if not scope.may_fit(message, pattern) or (
                        message.get(43) == "Y" and 43 not in pattern.terms
                    ):
                        continue
                    if (mismatch := self._grader.compare(pattern, message)) is None:
                        return message
                    if scope.has(message) and (message.type == "3" or in_turn):
                        raise FailedError(_unexpected(message), mismatch)
                    near_miss = mismatch if message.type == pattern.msg_type else near_miss
        raise FailedError(
            "the gateway did not send what the test expects", near_miss or wrong_type(pattern.msg_type, None)
        )

    def connection_ended(self, awaited: str) -> FailedError:
        text = self._tap.logout_text
        return FailedError(f"the connection ended{f' ({text})' if text else ''}", wrong_type(awaited, None))

    async def _next_graded(self, pattern: Pattern, seconds: float) -> Arrival:
        tap, near_miss = self._tap, None
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while True:
                    await tap.until(lambda: tap.arrivals)
                    arrival = tap.arrivals.popleft()
                    if arrival is None:
                        if pattern.msg_type != "A":
                            raise self.connection_ended(pattern.msg_type)
                        continue
                    message = arrival.message
                    if not (
                        self._scope.may_pass(message, pattern) or self._is_other_heartbeat(pattern, message)
                    ):
                        return arrival
                    if message.type == pattern.msg_type and message.get(43) != "Y":
                        near_miss = self._grader.grade(pattern, message)
                    self._held.append(arrival)
                    if not self._gap_is_hidden:
                        self.release()
                    if message.type == "2" and is_echo(pattern):
                        # The gap fill that answers a ResendRequest may skip the TestRequest.
                        tap.send_test_request(again=True)
        late = f"the client did not send it in {seconds:g} s"
        if pattern.msg_type == "A" and (refused := tap.record.refused_logons):
            why = f"{refused[-1].reason}: {refused[-1].text}"
            raise FailedError(f"the Logon was refused ({why})", Mismatch(35, "A (Logon)", "a refused Logon"))
        raise FailedError(late, near_miss or wrong_type(pattern.msg_type, None))

    def _is_other_heartbeat(self, pattern: Pattern, message: Message) -> bool:
        """A Heartbeat is never the wrong one: the right one may follow."""
        is_awaited = pattern.msg_type == message.type == "0"
        return is_awaited and self._grader.compare(_without_own_id(pattern, message), message) is not None


def _unexpected(answer: Message) -> str:
    if (answer.type in ("3", "9", "j") or answer.get(150) == "8") and (text := answer.get(58)):
        return f"the gateway rejected the client's message ({text})"
    return "the gateway's answer is not the test's"


def is_echo(pattern: Pattern) -> bool:
    """Whether the pattern is of a Heartbeat that answers a TestRequest."""
    return pattern.msg_type == "0" and any(isinstance(each, Reference) for each in pattern.terms.get(112, ()))


def _without_own_id(pattern: Pattern, message: Message) -> Pattern:
    """A Heartbeat is unprompted if it answers no TestRequest, whatever its engine has put in tag 112."""
    if pattern.msg_type == "0" and pattern.terms.get(112) == (ABSENT,) and not answers_test_request(message):
        return Pattern("0", {tag: choices for tag, choices in pattern.terms.items() if tag != 112})
    return pattern
