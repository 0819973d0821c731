"""What a client asked, as both a command and the event that answers it carry it."""

from msgspec import Struct

from gateway.market.nbbo import Top
from gateway.market.reasons import Notice


class Request(Struct, frozen=True, array_like=True, gc=False):
    """Who asked, and what their answer must carry back."""

    owner: str
    id: str
    """A ClOrdID or a QuoteID."""
    series: str = ""
    echoed_tags: str = ""


class QuoteEntry(Struct, frozen=True, array_like=True, gc=False):
    id: str
    """What the quote's fills carry as their ClOrdID."""
    series: str
    top: Top
    echoed_tags: str = ""
    fault: Notice | None = None
    """Set if the entry could not be read, so that it is rejected in its place."""
