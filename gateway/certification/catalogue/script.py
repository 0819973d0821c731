"""A test's steps in full: those of its file, between the ones that open and close every test."""

from collections.abc import Sequence

from gateway.certification.catalogue.card import Card, Step
from gateway.certification.results import Actor, StepResult

LOG_ON = Step.model_validate({"say": "Log on, unless you are logged on already.", "send": "35=A"})
_HANG_UP = Step(say="If you are logged on, the gateway ends the connection.", fault="disconnect")
# A client answers in order, so a Reject of any earlier report comes ahead of this Heartbeat.
_CLOSING = [
    Step(
        say="The gateway sends a TestRequest, to end the test.", session="test_request", name="last_request"
    ),
    Step.model_validate(
        {
            "say": "Answer the last TestRequest, having rejected nothing.",
            "answer": "35=0 112={last_request.112}",
        }
    ),
]


def steps_of(card: Card) -> list[Step]:
    first = card.steps[0].send
    opening = _HANG_UP if first and first.msg_type == "A" else LOG_ON
    connected = True
    for step in card.steps:
        if step.fault == "disconnect" or step.awaited:
            connected = step.awaited is not None and step.awaited.msg_type != "5"
    return [opening, *card.steps, *(_CLOSING if connected else ())]


def outline(card: Card, says: Sequence[str]) -> list[StepResult]:
    """`says` take the place of the words of the card's own steps."""
    instead = dict(enumerate(says, 2))
    return [
        StepResult(number=number, actor=_actor(step), say=instead.get(number, step.say))
        for number, step in enumerate(steps_of(card), 1)
    ]


def _actor(step: Step) -> Actor:
    if step.is_clients or step.session == "settle":
        return "client"
    if step.receive or step.session:
        return "gateway"
    return "network" if step.fault or step.pause_ms else "market"
