"""From a Quote or a MassQuote to the market's command."""

from functools import lru_cache

from msgspec.structs import replace

from gateway.core.order_entry import too_large
from gateway.fix.messages import echo, instructions, instrument, values
from gateway.fix.messages.instructions import Defaults
from gateway.fix.wire import Fields, pairs_of
from gateway.market.commands import Quote
from gateway.market.nbbo import Top
from gateway.market.orders import Sessions
from gateway.market.prices import Price
from gateway.market.reasons import Notice, RefusedError
from gateway.market.requests import QuoteEntry, Request
from gateway.settings.fix import SessionSettings

_FOR_ORDERS = ("59", "110", "111", "126", "432", "7692", "8020", "9400")
_ATTRIBUTE_TAGS = frozenset({"35", *_FOR_ORDERS, *instructions.TAGS, *echo.KEPT})
_IN_A_SET = frozenset({"302", "311", "367"})
_IN_AN_ENTRY = frozenset({*instrument.TAGS, "299", "132", "133", "134", "135", "167", "62", "336", "555"})


def read(session: SessionSettings, defaults: Defaults, fields: Fields, text: str) -> Quote:
    """An entry that cannot be read carries its fault, and the others go ahead."""
    if fields["35"] == "S":
        shared, entries, fault = fields, [fields], None
    else:
        shared, entries = _groups(text)
        fault = _miscount(text)
    try:
        values.identifier(fields["117"], "117")
        command = _attributes(defaults, *[field for field in shared.items() if field[0] in _ATTRIBUTE_TAGS])
    except RefusedError as error:
        fault = error.notice
    if fault is not None:
        request = Request(session.comp_id, fields["117"], "", echo.write(shared, also=("35",)))
        return Quote(request, tuple([_faulty(entry, fault) for entry in entries or [shared]]))
    request = Request(session.comp_id, fields["117"], "", command.request.echoed_tags)
    return replace(
        command, request=request, entries=tuple([_entry(session, shared, each) for each in entries])
    )


@lru_cache(maxsize=256)
def _attributes(defaults: Defaults, *given: tuple[str, str]) -> Quote:
    """All of a quote but its id and its entries. A maker uses few, so they are cached."""
    fields = dict(given)
    echo.check(fields)
    values.choice(fields.get("9303", "B")[0], "9303", dict.fromkeys("BP"), "a quote's routing instruction")
    for tag in _FOR_ORDERS:
        if fields.get(tag, "").strip("0."):
            raise values.rejection("unsupported", tag, "only an order takes this instruction")
    for each in fields.get("18", "").split():
        values.choice(each, "18", dict.fromkeys("615"), "a quote's instruction")
        if each == "6":
            fields["9303"] = "P"
    request = Request(defaults.owner, "", "", echo.write(fields, also=("35",)))
    return Quote(request, (), **instructions.shared(fields, defaults, Sessions.ALL))


def _miscount(text: str) -> Notice | None:
    """QuickFIX checks no group's count once it is told to let unknown tags by."""
    start, *sets = text.split("\x01302=")
    for tag, part, found in [("296", start, len(sets)), *[("295", s, s.count("\x01299=")) for s in sets]]:
        stated = part.partition(f"\x01{tag}=")[2].partition("\x01")[0]
        if not found:
            return values.rejection(
                "missing_field", tag, "a MassQuote needs a set, and a set an entry"
            ).notice
        if stated.lstrip("0") != str(found):
            sentence = f"the count is {values.quoted(stated)}, but the group has {found}"
            return values.rejection("bad_field", tag, sentence).notice
    return None


def _groups(text: str) -> tuple[Fields, list[Fields]]:
    """A MassQuote's own fields, and each entry's with those."""
    shared: Fields = {}
    in_set: Fields = {}
    entries: list[Fields] = []
    for tag, value in pairs_of(text):
        if tag == "302":
            in_set = {}
        elif tag == "299":
            entries.append({"55": in_set["311"], **in_set} if "311" in in_set else dict(in_set))
        if tag in _IN_A_SET:
            in_set[tag] = value
        elif tag in _IN_AN_ENTRY and entries:
            entries[-1][tag] = value
        else:
            shared[tag] = value
    return shared, [shared | entry for entry in entries]


def _entry(session: SessionSettings, shared: Fields, fields: Fields) -> QuoteEntry:
    try:
        if fields is not shared:
            instructions.reject_others(fields)
            values.identifier(fields["299"], "299")
        series, style = instrument.read(fields)
        top = Top(*_side(session, fields, "132", "134"), *_side(session, fields, "133", "135"))
    except RefusedError as error:
        return _faulty(fields, error.notice)
    return QuoteEntry(_id(fields), series, top, echo.write(fields, style, ("302",)))


def _faulty(fields: Fields, fault: Notice) -> QuoteEntry:
    return QuoteEntry(_id(fields), "", Top(), echo.write(fields, also=("302",)), fault)


def _id(fields: Fields) -> str:
    return fields["117"] if fields["35"] == "S" else fields.get("299", "")


def _side(
    session: SessionSettings, fields: Fields, price_tag: str, size_tag: str
) -> tuple[Price | None, int]:
    price = values.price(fields[price_tag], price_tag) if price_tag in fields else None
    if size_tag not in fields:
        if price:
            raise values.rejection("missing_field", size_tag, "a quoted price needs a size")
        return None, 0
    size = values.size(fields[size_tag], size_tag)
    if not size:
        return None, 0
    if price is None:
        raise values.rejection("missing_field", price_tag, "a quoted size needs a price")
    if 0 < session.max_order_size < size:
        raise values.rejection("too_large", size_tag, too_large(size, session, "").message)
    return price, size
