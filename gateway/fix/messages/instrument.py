"""The ways in which a client names a series. Each report names it in the client's own way."""

import re
from functools import lru_cache

from gateway.fix.messages import values
from gateway.fix.wire import Fields
from gateway.market.reasons import RefusedError
from gateway.market.series import ROOT, Series, parse_series

OSI, PADDED, PARTS = "osi", "padded", "parts"
TAGS = ("55", "200", "205", "541", "201", "202")

_LONGEST_OSI = 21
_STRIKE = re.compile(r"0{0,10}([0-9]{0,5})(?:\.([0-9]{0,3})0{0,10})?")


def read(fields: Fields) -> tuple[str, str]:
    """The series' symbol, and the style in which it was named."""
    get = fields.get
    return _read(get("55"), get("200"), get("205"), get("541"), get("201"), get("202"))


def is_root(fields: Fields) -> bool:
    """Whether the fields name a whole root, as a mass cancel may."""
    return bool(ROOT.fullmatch(fields.get("55", ""))) and fields.keys().isdisjoint(TAGS[1:])


@lru_cache(maxsize=32_768)
def _read(*given: str | None) -> tuple[str, str]:
    fields = {tag: value for tag, value in zip(TAGS, given, strict=True) if value is not None}
    symbol = values.required(fields, "55", "a symbol")
    if ROOT.fullmatch(symbol):
        if len(fields) == 1:
            sentence = f"{symbol} is a root: add tags 200, 205, 201 and 202, or give an OSI symbol"
            raise values.refusal("unknown_series", "55", sentence)
        return _from_parts(fields).symbol, PARTS
    try:
        series = parse_series(symbol if len(symbol) <= _LONGEST_OSI else f"{symbol[:_LONGEST_OSI]}...")
    except ValueError as error:
        raise values.refusal("unknown_series", "55", str(error)) from None
    parts = _parts(series)
    for tag in TAGS[1:]:
        if tag in fields and not _names({**parts, tag: fields[tag]}, series):
            sentence = f"{values.quoted(fields[tag])} does not agree with {series.symbol}"
            raise values.refusal("bad_field", tag, sentence)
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
        raise values.refusal("bad_field", tag, "tags 200, 205 and 541 give different expiries")
    right = values.required(fields, "201", "put or call")
    is_call = values.choice(right, "201", {"0": False, "1": True}, "put or call")
    match = _STRIKE.fullmatch(values.required(fields, "202", "a strike"))
    strike = int(match[1] or 0) * 1_000 + int((match[2] or "").ljust(3, "0")) if match else 0
    if not strike:
        sentence = f"{values.quoted(fields['202'])} is not a strike from 0.001 to 99,999.999"
        raise values.refusal("bad_field", "202", sentence)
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


@lru_cache(maxsize=32_768)
def write(symbol: str, style: str, version: str) -> str:
    if style == OSI:
        return f"55={symbol}\x01"
    series = parse_series(symbol)
    if style == PADDED:
        return f"55={series.root:<6}{symbol.removeprefix(series.root)}\x01"
    lacking = "541" if version == "FIX.4.2" else "205"
    return "".join(f"{tag}={value}\x01" for tag, value in _parts(series).items() if tag != lacking)
