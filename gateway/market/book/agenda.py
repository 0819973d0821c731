"""What an event has left to do in one series: batches of orders, each dealt with one at a time.

A slice of work may end between any two orders. The agenda is then stored, and nothing else
happens in the series until it is done.
"""

from msgspec import Struct

from gateway.market.book.stops import Seen
from gateway.market.nbbo import Nbbo
from gateway.market.prices import Fine, Price
from gateway.market.protections.drill_through import DrillThrough
from gateway.market.protections.pipeline import AnyReason, Decision


class _Batch(Struct, frozen=True, array_like=True):
    ids: list[int]


class Cancels(_Batch, frozen=True, tag="cancels"):
    reason: AnyReason | None
    """None takes the orders away without a report."""
    summarized: bool = False


class Queues(_Batch, frozen=True, tag="queues"):
    """Resting orders that go back to the queuing book."""


class Elections(_Batch, frozen=True, tag="elections"):
    nbbo: Nbbo
    seen: Seen
    """Empty for at-the-close orders."""


class Crosses(_Batch, frozen=True, tag="crosses"):
    """The trades of an opening auction. `ids` are the buyers."""

    sellers: list[int]
    sizes: list[int]
    price: Price


class Entries(_Batch, frozen=True, tag="entries"):
    """Queued orders that enter the book at the opening."""

    collar: tuple[Fine, Fine] | None
    nbbo: Nbbo | None = None
    """With no collar, the one that all of them are checked against."""


class Returns(_Batch, frozen=True, tag="returns"):
    """Orders that the away quote held short, and that may now move back."""


class Reroutes(_Batch, frozen=True, tag="reroutes"):
    """Resting orders that route again, now that the away quote locks or crosses them."""


class Repricings(_Batch, frozen=True, tag="repricings"):
    """The orders of a drill-through whose price has just taken a step."""

    step: DrillThrough
    last_sale: Price | None
    moved: bool
    """False if the away quote holds the process where it was."""
    was_held: bool
    """Whether it was held there for the iteration that has ended, too."""
    routed: bool
    """Whether some have routed, in which case all have had their step recorded."""


class Takes(_Batch, frozen=True, tag="takes"):
    """The trades of a long sweep. `ids` are the resting orders."""

    sizes: list[int]
    taker: int
    whole: bool
    """Whether they go on after a risk trip."""


class Reloads(_Batch, frozen=True, tag="reloads"):
    """Reserve orders that a long sweep has traded with."""


class Remainder(_Batch, frozen=True, tag="remainder"):
    """The order that made a long sweep, which has been in hand since."""

    decision: Decision


class NewStatus(_Batch, frozen=True, tag="new_status"):
    """The series takes its status, once the batches ahead are done. It has no orders."""

    expired: bool = False


Batch = (
    Cancels
    | Queues
    | Elections
    | Crosses
    | Entries
    | Returns
    | Reroutes
    | Repricings
    | Takes
    | Reloads
    | Remainder
    | NewStatus
)


class Agenda:
    __slots__ = ("batches", "done", "stored")

    def __init__(self, batches: list[Batch], done: int = 0, stored: list[Batch] | None = None) -> None:
        self.batches = batches
        self.done = done
        """How many of the first batch's orders."""
        self.stored = stored
        """The batches as last recorded, so that a long one is written once."""
