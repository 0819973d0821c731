"""All that differs between FIX 4.2 and FIX 4.4 in inquiries. Fields are in their dictionary's order."""

from dataclasses import dataclass

from gateway.fix.inquiries.channel import Channel
from gateway.fix.wire import SOH


def _fields(text: str) -> str:
    return text.replace("|", SOH)


@dataclass(frozen=True, kw_only=True)
class Version:
    types: tuple[str, ...]
    """The requests that the version has."""
    instrument: str
    """A template for one series in full."""
    member: str | None
    """A template for one series in a SecurityDefinition's list. None where the message has no list."""
    one_definition: str
    """What a SecurityDefinition with no list says of its length."""
    no_definition: str
    security_types: str
    """The SecurityResponseType of a list of security types."""
    pre_open: str
    """The SecurityTradingStatus of a series that queues."""
    status_has_text: bool
    unknown_session: str | None
    """How a TradingSessionStatus rejects its request. None where it cannot."""


_VERSIONS = {
    "FIX.4.2": Version(
        types=("c", "V", "g", "e", "Q"),
        instrument=_fields("55={symbol}|167=OPT|200={month}|205={day}|201={right}|202={strike}|231=100|"),
        member=_fields("311={symbol}|310=OPT|313={month}|314={day}|315={right}|316={strike}|436=100|"),
        one_definition=_fields("393=1|"),
        no_definition=_fields("393=0|"),
        security_types="3",
        pre_open="14",
        status_has_text=False,
        unknown_session=None,
    ),
    "FIX.4.4": Version(
        types=("c", "x", "V", "g", "e", "AF", "Q"),
        instrument=_fields(
            "55={symbol}|461=O{letter}XXXX|167=OPT|200={month}|541={month}{day}|201={right}|202={strike}|"
            "231=100|711=1|311={underlying}|"
        ),
        member=None,
        one_definition="",
        no_definition="",
        security_types="1",
        pre_open="21",
        status_has_text=True,
        unknown_session=_fields("340=6|567=1|"),
    ),
}


def version_of(channel: Channel) -> Version:
    return _VERSIONS[channel.dialect.version]
