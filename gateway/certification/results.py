"""What certification tells its users: the shapes of its HTTP answers and of report.json."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict

Status = Literal["not_run", "running", "passed", "failed", "not_applicable"]
Direction = Literal["from_client", "to_client"]
Actor = Literal["client", "gateway", "market", "network"]


class _Shape(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Source(_Shape):
    """A tag of an earlier message, which the client must have kept."""

    direction: Direction
    seq_num: int
    tag: int


class Wanted(_Shape):
    """One tag of the message that the client must send."""

    tag: int
    name: str
    words: str
    """What is expected, for a person."""
    value: str | None = None
    """A value that passes. Null if it comes from `source`, is the client's choice, or must be absent."""
    source: Source | None = None


class Prompt(_Shape):
    """What the gateway is waiting for."""

    test_id: str
    step: int
    series: str
    say: str
    msg_type: str
    automatic: bool
    """True if a FIX engine sends this message by itself."""
    fields: list[Wanted]


class Failure(_Shape):
    step: int
    text: str
    """The whole failure as one sentence."""
    tag: int | None = None
    """Null if the attempt was stopped, or if the test could not be played."""
    expected: str | None = None
    received: str | None = None
    """Null if the tag, or the message, never came."""


class StepResult(_Shape):
    number: int
    actor: Actor
    say: str
    status: Literal["pending", "current", "done", "failed"] = "pending"


class WireMessage(_Shape):
    time: datetime
    step: int
    direction: Direction
    msg_type: str
    text: str
    """With | between its fields, and any password hidden."""
    fault: str | None = None
    """What the test did to it: dropped, garbled, repeated or held."""


class EarlierAttempt(_Shape):
    attempt: int
    started: datetime | None
    status: Status
    failure: Failure | None


class TestSummary(_Shape):
    id: str
    title: str
    group: str
    mandatory: bool
    purpose: str
    status: Status = "not_run"
    """That of the latest attempt."""
    applies_to: str | None = None
    """With not_applicable: the sessions that the test is for."""
    attempt: int = 0
    series: str | None = None
    started: datetime | None = None
    finished: datetime | None = None
    prompt: Prompt | None = None
    """Set while a running test waits for the client."""
    failure: Failure | None = None

    @property
    def seconds(self) -> float:
        return (self.finished - self.started).total_seconds() if self.started and self.finished else 0


class TestResult(TestSummary):
    steps: list[StepResult] = []
    messages: list[WireMessage] = []
    messages_left_out: int = 0
    earlier: list[EarlierAttempt] = []

    @property
    def never_logged_on(self) -> bool:
        expected = self.failure.expected if self.failure else None
        return not self.messages and (expected or "").startswith("A ")

    def summary(self) -> TestSummary:
        return TestSummary(**{key: getattr(self, key) for key in TestSummary.model_fields})


class CatalogueEntry(_Shape):
    id: str
    title: str
    group: str
    mandatory: bool
    purpose: str
    steps: list[StepResult]


class Tally(_Shape):
    """Of the tests that apply to the session."""

    total: int
    passed: int
    failed: int

    @classmethod
    def of(cls, tests: list[TestSummary]) -> Self:
        statuses = [test.status for test in tests]
        return cls(total=len(tests), passed=statuses.count("passed"), failed=statuses.count("failed"))


class Standing(_Shape):
    comp_id: str
    version: str
    logged_on: bool
    certified: bool
    """True once the latest attempt at each mandatory test has passed."""
    mandatory: Tally
    optional: Tally
    running: str | None
    """The ID of the test in progress."""

    @property
    def verdict(self) -> str:
        return (
            f"{self.comp_id} is {'certified' if self.certified else 'not certified'}:"
            f" {self.mandatory.passed} of {self.mandatory.total} mandatory tests passed,"
            f" and {self.optional.passed} of {self.optional.total} optional"
        )


class Checklist(Standing):
    tests: list[TestSummary]


class Report(Standing):
    format: Literal[1] = 1
    gateway_version: str
    venue: str
    created: datetime
    tests: list[TestResult]
