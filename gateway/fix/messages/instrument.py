"""The ways in which a client names a series. Each report names it in the client's own way."""

import re
from functools import lru_cache

from gateway.fix.messages import values
from gateway.fix.messages.version import Version
from gateway.fix.wire import Fields
from gateway.market.reasons import RefusedError
from gateway.market.series import ROOT, Series, parse_series

OSI, PADDED, PARTS = "osi", "padded", "parts"
TAGS = ("55", "200", "205", "541", "201", "202", "461", "48")
_BESIDE_SYMBOL = frozenset(TAGS[1:])
_SERIES_PARTS = frozenset(TAGS[1:6])
_DAYS = ("205", "541")

_LONGEST_OSI = 21
_STRIKE = re.compile(r"0{0,10}([0-9]{0,5})(?:\.([0-9]{0,3})0{0,10})?")


def read(fields: Fields) -> tuple[str, str]:
    """The series' symbol, and the style in which it was named."""
    if _BESIDE_SYMBOL.isdisjoint(fields):
        return _read(fields.get("55"))
    return _read(*map(fields.get, TAGS))


def is_root(fields: Fields) -> bool:
    """Whether the fields name a whole root, as a mass cancel may."""
    return (
        bool(ROOT.fullmatch(fields.get("55", "")))
        and _SERIES_PARTS.isdisjoint(fields)
        and not _osi_id(fields)
    )


def _osi_id(fields: Fields) -> Series | None:
    """SecurityID (48) is read if it is an OSI symbol, whatever its source. Any other is the client's own."""
    try:
        return parse_series(fields.get("48", ""))
    except ValueError:
        return None


def _with_cfi_code(fields: Fields) -> Fields:
    """ISO 10962: an option's code begins with O, and then C for a call or P for a put."""
    code = fields.get("461", "OX")
    if code[0] not in "OX":
        raise values.rejection("unsupported", "461", f"CFICode {values.quoted(code)} is not an option's")
    right = {"OC": "1", "OP": "0"}.get(code[:2])
    if right is not None and fields.get("201", right) != right:
        raise values.rejection(
            "bad_field", "461", f"CFICode {values.quoted(code)} contradicts PutOrCall (201)"
        )
    return fields if right is None else {**fields, "201": right}


@lru_cache(maxsize=32_768)
def _read(*given: str | None) -> tuple[str, str]:
    fields = {tag: value for tag, value in zip(TAGS, given, strict=False) if value is not None}
    by_id = _osi_id(fields)
    if by_id is None:
        return _named_by_symbol(fields)
    symbol = fields.get("55", "[N/A]")
    by_id_alone = symbol in ("[N/A]", by_id.root)
    named, style = _named_by_symbol({**fields, "55": by_id.symbol} if by_id_alone else fields)
    if named != by_id.symbol:
        raise values.rejection("bad_field", "48", f"{by_id.symbol} does not agree with {named}")
    return named, PARTS if symbol == by_id.root else style


def _named_by_symbol(given: Fields) -> tuple[str, str]:
    fields = _with_cfi_code(given)
    symbol = values.required(fields, "55", "a symbol")
    if ROOT.fullmatch(symbol):
        if _SERIES_PARTS.isdisjoint(given):
            sentence = f"{symbol} is a root: add tags 200, 205, 201 and 202, or give an OSI symbol"
            raise values.rejection("unknown_series", "55", sentence)
        return _from_parts(fields).symbol, PARTS
    try:
        series = parse_series(symbol if len(symbol) <= _LONGEST_OSI else f"{symbol[:_LONGEST_OSI]}...")
    except ValueError as error:
        raise values.rejection("unknown_series", "55", str(error)) from None
    parts = _parts(series)
    for tag in sorted(_SERIES_PARTS):
        if tag in fields and not _names({**parts, tag: fields[tag]}, series):
            at_fault = tag if tag in given else "461"
            sentence = f"{values.quoted(given[at_fault])} does not agree with {series.symbol}"
            raise values.rejection("bad_field", at_fault, sentence)
    return series.symbol, OSI if symbol == series.symbol else PADDED


def _names(fields: Fields, series: Series) -> bool:
    try:
        return _from_parts(fields) == series
    except RefusedError:
        return False


def _from_parts(fields: Fields) -> Series:
    dates = {}
    if "541" in fields:
        dates["541"] = values.day(fields["541"], "541")
    month = fields.get("200", "")
    if "200" in fields and len(month) != 6:
        dates["200"] = values.day(month, "200")
    if "205" in fields and (known := month or fields.get("541")):
        dates["205"] = values.day(known[:6] + fields["205"].zfill(2), "200 with 205")
    if not dates:
        values.required(fields, "200", "an expiry month, or a date in tag 541,")
        values.required(fields, "205", "an expiry day")
    tag, expiry = dates.popitem()
    if any(other != expiry for other in dates.values()) or not f"{expiry:%Y%m%d}".startswith(month):
        raise values.rejection("bad_field", tag, "tags 200, 205 and 541 give different expiries")
    right = values.required(fields, "201", "put or call")
    is_call = values.choice(right, "201", {"0": False, "1": True}, "put or call")
    match = _STRIKE.fullmatch(values.required(fields, "202", "a strike"))
    strike = int(match[1] or 0) * 1_000 + int((match[2] or "").ljust(3, "0")) if match else 0
    if not strike:
        sentence = f"{values.quoted(fields['202'])} is not a strike from 0.001 to 99,999.999"
        raise values.rejection("bad_field", "202", sentence)
    return Series(fields["55"], expiry, is_call, strike)


def _parts(series: Series) -> Fields:
    return {
        "55": series.root,
        "167": "OPT",
        "200": f"{series.expiry:%Y%m}",
        "205": f"{series.expiry:%d}",
        "541": f"{series.expiry:%Y%m%d}",
        "201": str(int(series.is_call)),
        "202": series.strike_text,
    }


def fields_for(symbol: str, style: str) -> Fields:
    """A series' name in a style, with the day of expiry in both versions' tags."""
    if style == OSI:
        return {"55": symbol}
    series = parse_series(symbol)
    return (
        {"55": f"{series.root:<6}{symbol.removeprefix(series.root)}"} if style == PADDED else _parts(series)
    )


@lru_cache(maxsize=32_768)
def write(symbol: str, style: str, fix: Version) -> str:
    named = fields_for(symbol, style).items()
    return "".join(f"{tag}={value}\x01" for tag, value in named if tag not in _DAYS or tag == fix.expiry_tag)
