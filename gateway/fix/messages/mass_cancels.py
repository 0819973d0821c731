"""The three ways to cancel many at once: 35=q, Cboe's 35=F with tag 7700, and QuoteCancel."""

from typing import Any

from gateway.fix.messages import instructions, instrument, orders, values
from gateway.fix.wire import Fields, pairs_of
from gateway.market.commands import MassCancel
from gateway.market.requests import Request

_BY_SECURITY, _BY_UNDERLYING, _ALL = "security", "underlying", "all"
_ORDER_SCOPES = {"1": _BY_SECURITY, "2": _BY_UNDERLYING, "7": _ALL}
_QUOTE_SCOPES = {"1": _BY_SECURITY, "2": _ALL, "3": _BY_UNDERLYING, "4": _ALL}

# The characters of tag 7700, in order.
_CBOE_INSTRUCTIONS = (
    ("firm filter", "AF"),
    ("acknowledgement style", "MSB"),
    ("lockout", "NL"),
    ("instrument type", "BS"),
    ("GTC filter", "CP"),
)


def read(request: Request, firm: str, fields: Fields, text: str) -> MassCancel:
    quotes_only, filters = fields["35"] == "Z", {}
    if quotes_only:
        scope = values.choice(fields["298"], "298", _QUOTE_SCOPES, "quote cancel type")
    elif fields["35"] == "q":
        scope = values.choice(fields["530"], "530", _ORDER_SCOPES, "mass cancel type")
    else:
        filters = _cboe_filters(fields, text)
        scope = _BY_SECURITY if "55" in fields else _ALL

    series, roots = [], []
    for named in () if scope == _ALL else _entries(text) if quotes_only else [fields]:
        if scope == _BY_UNDERLYING:
            roots.append(named.get("311") or named.get("55") or values.required(named, "311", "a class"))
        elif instrument.is_root(named):
            roots.append(named["55"])
        else:
            series.append(instrument.read(named)[0])
    if series and roots:
        raise values.rejection("unsupported", "55", "name either series or roots, not both")
    side = None
    if fields["35"] == "q" and "54" in fields:
        side = values.choice(fields["54"], "54", orders.SIDES, "side")
    return MassCancel(request, tuple(series), tuple(roots), side, quotes_only, firm=firm, **filters)


def _cboe_filters(fields: Fields, text: str) -> dict[str, Any]:
    given = fields["7700"]
    for letter, (name, allowed) in zip(given, _CBOE_INSTRUCTIONS, strict=False):
        values.choice(letter, "7700", dict.fromkeys(allowed), name)
    groups = tuple(instructions.custom_group(value) for tag, value in pairs_of(text) if tag == "7699")
    if groups and "55" in fields:
        raise values.rejection("bad_field", "7699", "name either custom groups or a symbol, not both")
    if given[2:3] == "L" and given[0] != "F":
        raise values.rejection("unsupported", "7700", "a lockout needs the firm filter F")
    return {
        "efid": fields.get("115", "") if given[0] == "F" else "",
        "lockout": given[2:3] == "L",
        "keep_overnight": given[4:5] == "P",
        "custom_groups": groups,
    }


def _entries(text: str) -> list[Fields]:
    entries: list[Fields] = [{}]
    for tag, value in pairs_of(text):
        if tag == "55" and "55" in entries[-1]:
            entries.append({})
        if tag in instrument.TAGS or tag == "311":
            entries[-1][tag] = value
    return entries
