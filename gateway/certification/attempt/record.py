"""What an attempt's report says of its messages: each one, the warnings, and the Logons that were refused."""

import time
from collections import deque
from datetime import UTC, datetime

from gateway.certification.results import Direction, ProductionWarning, RefusedLogon, TestResult, WireMessage
from gateway.client.message import SOH, Message
from gateway.fix.wire import fields_of, redacted, sequence_number
from gateway.lint.checks import SessionChecks
from gateway.lint.findings import Finding

KEPT = 500
"""The most messages that an attempt's record holds, and that may wait for their step."""

_LONGEST = 2_000
_REFUSALS_KEPT = 20
_TELL_NOTHING = frozenset("2345Aj")
_HARMLESS = frozenset({8, 34, 35, 43, 49, 52, 55, 56})
"""Not BodyLength or CheckSum, which narrow down what is hidden."""
_REUSED = Finding("reused_cl_ord_id", 11, "ClOrdID (11) was used before this attempt")


class Record:
    def __init__(self) -> None:
        self.step = 1
        self.refused_logons: deque[RefusedLogon] = deque(maxlen=_REFUSALS_KEPT)
        self._messages: deque[WireMessage] = deque(maxlen=KEPT)
        self._seen = 0
        self._checks = SessionChecks()
        self._warnings: dict[tuple[str, int], ProductionWarning] = {}

    def from_client(self, message: Message) -> WireMessage:
        line, fields = self._add("from_client", message, None), fields_of(message.raw)
        for finding in self._checks.from_client(fields, arrived_at=time.time()):
            self._warn(finding, line)
        return line

    def _warn(self, finding: Finding, line: WireMessage) -> None:
        if earlier := self._warnings.get((finding.code, finding.tag)):
            earlier.count += 1
        else:
            self._warnings[finding.code, finding.tag] = ProductionWarning(
                code=finding.code,
                tag=finding.tag,
                text=finding.text,
                seq_num=sequence_number(fields_of(line.text.replace("|", SOH))),
                message=line.text,
            )

    def to_client(self, message: Message, fault: str | None) -> None:
        self._add("to_client", message, fault)
        if message.get(43) != "Y":
            self._checks.from_exchange(fields_of(message.raw))
            if "duplicate:" in message.get(58, "") and (_REUSED.code, _REUSED.tag) not in self._warnings:
                requests = (each for each in reversed(self._messages) if each.direction == "from_client")
                if line := next((each for each in requests if f"|11={message.get(11)}|" in each.text), None):
                    self._warn(_REUSED, line)

    def copy_into(self, result: TestResult) -> None:
        result.messages, result.messages_left_out = list(self._messages), self._seen - len(self._messages)
        result.warnings, result.refused_logons = list(self._warnings.values()), list(self.refused_logons)
        if result.status == "running":
            result.messages = list(map(_masked_line, result.messages))

    def _add(self, direction: Direction, message: Message, fault: str | None) -> WireMessage:
        line = WireMessage(
            time=datetime.now(UTC),
            step=self.step,
            direction=direction,
            msg_type=message.type[:8],
            text=redacted(message.raw).replace(SOH, "|")[:_LONGEST],
            fault=fault,
        )
        self._messages.append(line)
        self._seen += 1
        return line


def masked(text: str) -> str:
    """One of the gateway's messages, without the values that a client is to read from it over FIX."""
    message = Message(text)
    if message.type in _TELL_NOTHING:
        return text
    return "".join(f"{tag}={value}{SOH}" for tag, value in message.pairs if tag in _HARMLESS) + "..."


def _masked_line(line: WireMessage) -> WireMessage:
    if line.direction == "from_client":
        return line
    return line.model_copy(update={"text": masked(line.text.replace("|", SOH)).replace(SOH, "|")})
