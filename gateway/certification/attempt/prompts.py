"""What a step asks of the client, tag by tag. A value that it should know from a report is not given."""

from gateway.certification import tags
from gateway.certification.attempt.conventions import Conventions
from gateway.certification.attempt.grading import Grader, about_series, new_id_tag, same
from gateway.certification.catalogue.pattern import ABSENT, ANY, Choice, Pattern, Reference
from gateway.certification.results import Figure, FigureName, Source, Wanted
from gateway.examples.books import Books
from gateway.market.series import Series

_FIGURES: dict[int, FigureName] = {
    11: "cl_ord_id", 14: "filled_qty", 151: "unfilled_qty", 31: "last_px", 6: "avg_px", 44: "displayed_price",
    9620: "last_px", 9691: "displayed_price",
}  # fmt: skip
_WORDS: dict[FigureName, str] = {
    "cl_ord_id": "the order's current ClOrdID",
    "filled_qty": "the quantity that the order has filled",
    "unfilled_qty": "the order's quantity, less what it has filled",
    "last_px": "the price of the order's last fill",
    "avg_px": "the order's average price",
    "displayed_price": "the price at which the order was last displayed",
    "open_orders": "the current ClOrdID of each order that is still open",
    "flattening_side": "the side that flattens your position",
    "flattening_qty": "the size of your position",
}


class Prompter:
    def __init__(self, series: Series, grader: Grader, conventions: Conventions, books: Books) -> None:
        """`books` are those that a faultless client would keep."""
        self._series, self._grader, self._conventions, self._books = series, grader, conventions, books

    def fields(self, pattern: Pattern) -> list[Wanted]:
        found = []
        if tag := new_id_tag(pattern):
            found.append(Wanted(tag=tag, name=tags.name_of(tag), words="a new ID"))
        found += [self._wanted(*term) for term in self._conventions.spelling(pattern).items()]
        if not about_series(pattern):
            return found
        instrument = [
            self._wanted(tag, (value,)) for tag, value in self._conventions.instrument(self._series).items()
        ]
        # In a MarketDataRequest, the series is the entry of a repeating group.
        at = next((index for index, each in enumerate(found, 1) if each.tag == 146), 0)
        return found[:at] + instrument + found[at:]

    def _wanted(self, tag: int, choices: tuple[Choice, ...]) -> Wanted:
        first, words = choices[0], " or ".join(map(self._words, choices))
        wanted = Wanted(tag=tag, name=tags.name_of(tag), words=words, note=self._conventions.note(tag, first))
        if isinstance(first, Reference):
            wanted.source, wanted.figure = self._source(first), self._figure(first)
        elif first != ABSENT and not first.endswith(ANY):
            wanted.value = first
        return wanted

    def _source(self, reference: Reference) -> Source:
        direction, message = self._grader.named[reference.name]
        return Source(direction=direction, seq_num=int(message[34]), tag=tags.home_of(reference.tag, message))

    def _figure(self, reference: Reference) -> Figure | None:
        """None for a tag with no such meaning, and for a value that later reports have overtaken."""
        direction, report = self._grader.named[reference.name]
        name = _FIGURES.get(reference.tag)
        orders = self._books.find([report.get(11, "")], report.get(54)) if direction == "to_client" else []
        if name is None or len(orders) != 1:
            return None
        if not same(reference.tag, self._grader.value_of(reference), self._books.figure(name, orders)):
            return None
        terms = orders[0].terms
        return Figure(name=name, orders=[terms.get(11) or terms[117]], side=orders[0].side)

    def _words(self, choice: Choice) -> str:
        if not isinstance(choice, Reference):
            return self._grader.expected(choice)
        if figure := self._figure(choice):
            return _WORDS[figure.name]
        source = self._source(choice)
        whose = "your" if source.direction == "from_client" else "the gateway's"
        return f"the {tags.name_of(source.tag)} of {whose} message {source.seq_num}"


def from_books(tag: int, name: FigureName, orders: list[str]) -> Wanted:
    """A field that no one message holds."""
    return Wanted(
        tag=tag, name=tags.name_of(tag), words=_WORDS[name], figure=Figure(name=name, orders=orders)
    )
