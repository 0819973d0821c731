"""A FIX answer or a quote in a line of plain words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rich.text import Text

if TYPE_CHECKING:  # importing the client loads QuickFIX
    from gateway.client import Message

_HEADINGS = {
    "0": ("accepted", "cyan"),
    "4": ("cancelled", "yellow"),
    "5": ("replaced", "cyan"),
    "8": ("rejected", "red"),
    "D": ("displayed", "magenta"),
}
_RESTATEMENTS = {"4": "elected", "5": "reduced"}
_FILL = ("filled", "green")


def describe(message: "Message") -> Text:
    heading, colour = _heading(message)
    if heading == "filled":
        detail = f"{message[32]} at {message[31]}; {message[14]} of {message[38]} done, average {message[6]}"
    elif heading == "accepted":
        detail = f"{_params(message)} (OrderID {message[37]})"
    elif heading == "displayed" and (price := message.get(9690, message.get(44))):
        detail = f"{message[151]} at {price}"
    else:
        detail = ""
    why = message.get(58, "")
    return Text.assemble(
        (f"{heading:<10}", colour), detail, (f"  {why}" if detail else why, "dim" if detail else "")
    )


def _heading(message: "Message") -> tuple[str, str]:
    if message.type != "8":
        return _HEADINGS["8"]
    if message[150] == "D" and message.get(378) in _RESTATEMENTS:
        return _RESTATEMENTS[message[378]], "magenta"
    return _FILL if message.get(32, "0") != "0" else _HEADINGS.get(message[150], ("reported", ""))


def _params(report: "Message") -> str:
    price = f"at {report[44]}" if 44 in report else "at market"
    stop = f", stop {report[99]}" if 99 in report else ""
    return f"{'buy' if report[54] == '1' else 'sell'} {report[38]} {price}{stop}"


def market(top: Mapping[str, Any]) -> str:
    """A quote in the form of the JSON interfaces, written as `5@1.95 x 5@2.30`."""
    return " x ".join(f"{top[f'{side}_size']}@{top[side]}" if top[side] else "-" for side in ("bid", "ask"))
