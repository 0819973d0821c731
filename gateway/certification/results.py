"""What certification tells its users: the shapes of its HTTP answers and of report.json."""

from datetime import datetime
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, computed_field

SEEDS = 10**15
"""Too many to search, and few enough for a JavaScript number."""
_FREE_MISREADS = 2

Status = Literal["not_run", "running", "passed", "failed", "not_applicable"]
Direction = Literal["from_client", "to_client"]
Actor = Literal["client", "gateway", "market", "network"]
FigureName = Literal[
    "cl_ord_id", "filled_qty", "unfilled_qty", "last_px", "avg_px", "displayed_price",
    "open_orders", "flattening_side", "flattening_qty",
]  # fmt: skip


def _escaped(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


Text = Annotated[str, AfterValidator(_escaped)]
"""May quote a client or a user's file. A control character is spelt out, in stored results too."""


class _Shape(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, validate_assignment=True)


class Source(_Shape):
    """A tag of an earlier message, which the client must have kept."""

    direction: Direction
    seq_num: int
    tag: int


class Figure(_Shape):
    """Something that an OMS knows from its own books."""

    name: FigureName
    orders: list[str]
    """The ClOrdIDs with which the orders were first sent, or a QuoteID."""
    side: str | None = None


class Wanted(_Shape):
    """One tag of the message that the client must send."""

    tag: int
    name: str
    words: str
    """What is expected, for a person."""
    value: str | None = None
    """A value that passes. Null if it comes from `source`, is the client's choice, or must be absent."""
    source: Source | None = None
    figure: Figure | None = None
    """The same value as `source`, by its meaning. The reconciliation gives this alone."""
    note: str | None = None
    """Set if the session's stock dictionary lacks the tag or its value: says what passes in its place."""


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
    after_seq_num: int = 0
    """Answer once you have processed the gateway's message of this number."""


class Failure(_Shape):
    step: int
    text: Text
    """The whole failure as one sentence."""
    tag: int | None = None
    """Null if the attempt was stopped, or if the test could not be played."""
    expected: Text | None = None
    received: Text | None = None
    """Null if the tag, or the message, never came."""


class StepResult(_Shape):
    number: int
    actor: Actor
    say: Text
    status: Literal["pending", "current", "done", "failed"] = "pending"


class WireMessage(_Shape):
    time: datetime
    step: int
    direction: Direction
    msg_type: Text
    text: Text
    """With | between its fields, and any password hidden. While the test runs, so are a report's values."""
    fault: str | None = None
    """What the test did to it: dropped, garbled, repeated or held."""


class ProductionWarning(_Shape):
    """What would go wrong at a real exchange. It does not fail the test."""

    code: str
    tag: int
    text: Text
    seq_num: int | None
    message: Text
    """The first message of the attempt that had this fault."""
    count: int = 1


class RefusedLogon(_Shape):
    time: datetime
    reason: str
    text: Text


class EarlierAttempt(_Shape):
    attempt: int
    seed: int | None = None
    started: datetime | None
    status: Status
    failure: Failure | None


class Heading(_Shape):
    id: str
    title: Text
    group: Text
    mandatory: bool
    purpose: Text
    reads_reports: bool = False
    """Whether the client must send a size or a price that only a report can tell it."""
    by_name: bool = False
    """Whether a run leaves the test out unless it is asked for."""


class TestSummary(Heading):
    status: Status = "not_run"
    """That of the latest attempt."""
    applies_to: str | None = None
    """With not_applicable: the sessions that the test is for."""
    attempt: int = 0
    series: str | None = None
    seed: int | None = None
    """Null until the attempt ends."""
    seed_chosen: bool = False
    """The attempt repeats another's values, so a pass does not count toward the certificate."""
    started: datetime | None = None
    finished: datetime | None = None
    prompt: Prompt | None = None
    """Set while a running test waits for the client."""
    failure: Failure | None = None
    misreads: int = 0
    """How many attempts have failed on a value that only a report could tell."""
    passes_in_a_row: int = 0

    @computed_field  # type: ignore[prop-decorator]
    @property
    def passes_needed(self) -> int:
        """In a row. It grows with the digits of `misreads`, so guessing again and again does not pay."""
        return 1 if self.misreads <= _FREE_MISREADS else 1 + len(str(self.misreads))

    @property
    def awaits_another_pass(self) -> bool:
        return self.status == "passed" and 0 < self.passes_in_a_row < self.passes_needed

    @property
    def is_uncounted(self) -> bool:
        return self.status == "passed" and (self.seed_chosen or self.awaits_another_pass)

    @property
    def counts_as_passed(self) -> bool:
        return self.status == "passed" and not self.is_uncounted

    @property
    def status_in_words(self) -> str:
        if self.awaits_another_pass:
            return f"passed, {self.passes_in_a_row} of {self.passes_needed}"
        return "passed, repeat" if self.is_uncounted else self.status.replace("_", " ")

    @property
    def seconds(self) -> float:
        return (self.finished - self.started).total_seconds() if self.started and self.finished else 0


class TestResult(TestSummary):
    steps: list[StepResult] = []
    messages: list[WireMessage] = []
    messages_left_out: int = 0
    earlier: list[EarlierAttempt] = []
    notes: list[str] = []
    """The tags that the test needs and the session's stock dictionary lacks."""
    warnings: list[ProductionWarning] = []
    refused_logons: list[RefusedLogon] = []

    @property
    def never_logged_on(self) -> bool:
        expected = self.failure.expected if self.failure else None
        return not self.messages and (expected or "").startswith("A ")

    def summary(self) -> TestSummary:
        return TestSummary(**{key: getattr(self, key) for key in TestSummary.model_fields})


class CatalogueEntry(Heading):
    steps: list[StepResult]
    draws: dict[str, str] = {}
    """The range or the sum behind each <name> in the steps."""


class Tally(_Shape):
    """Of the tests that apply to the session."""

    total: int
    passed: int
    failed: int

    @classmethod
    def of(cls, tests: list[TestSummary]) -> Self:
        passed, failed = sum(it.counts_as_passed for it in tests), sum(it.status == "failed" for it in tests)
        return cls(total=len(tests), passed=passed, failed=failed)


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
    def conclusion(self) -> str:
        return (
            f"{self.comp_id} is {'certified' if self.certified else 'not certified'}:"
            f" {self.mandatory.passed} of {self.mandatory.total} mandatory tests passed,"
            f" and {self.optional.passed} of {self.optional.total} optional"
        )


class Checklist(Standing):
    tests: list[TestSummary]


class CommonWarning(NamedTuple):
    first: ProductionWarning
    test_ids: list[str]


class Report(Standing):
    format: Literal[1] = 1
    gateway_version: str
    venue: str
    created: datetime
    tests: list[TestResult]

    @property
    def warnings(self) -> list[CommonWarning]:
        """Each kind once, however many tests had it."""
        found: dict[tuple[str, int], CommonWarning] = {}
        for test in self.tests:
            for each in test.warnings:
                found.setdefault((each.code, each.tag), CommonWarning(each, [])).test_ids.append(test.id)
        return list(found.values())
