"""The faults that can be injected into one session."""

from typing import Annotated

from pydantic import BeforeValidator, Field, model_validator

from gateway.settings.document import Section, Whole, plain_number

_Many = Annotated[Whole, Field(ge=0, le=1_000_000)]
_Milliseconds = Annotated[Whole, Field(ge=0, le=600_000)]


class Reach(Section):
    """Which reports a fault strikes: the next few, and after those a share of the rest."""

    next: _Many = 0
    share: Annotated[float, BeforeValidator(plain_number), Field(ge=0, le=1)] = 0

    @model_validator(mode="before")
    @classmethod
    def _from_a_number(cls, given: object) -> object:
        """A whole number is a count, and any other number a share."""
        if isinstance(given, dict | Reach):
            return given
        return {"next" if str(given).isdigit() else "share": given}


class FaultPlan(Section):
    """When a plan is applied, a key that it leaves out stays as it was."""

    delay_ms: _Milliseconds = 0
    """Each message to the client waits this long, in real time."""
    jitter_ms: _Milliseconds = 0
    """The wait varies by up to this much either way. Messages keep their order."""
    drop: Reach = Reach()
    duplicate: Reach = Reach()
    """The copy follows at once, with PossDupFlag (43) set."""
    garble: Reach = Reach()
    """The report arrives with a wrong CheckSum (10)."""
    seed: Whole = 1
    """Of the shares and the jitter."""
    reject_next: _Many = 0
    """How many new orders are rejected."""
    hold_reports: bool = False
    """Nothing is written to the client until this is false again."""
    hold_pending: bool = False
    """Orders, cancels and replaces are reported as pending, and carried out once this is false again."""
