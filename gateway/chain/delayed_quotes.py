"""Cboe's delayed quotes in JSON, as rows of cells."""

from collections.abc import Iterator

from msgspec import MsgspecError, Raw, Struct, json
from msgspec.structs import astuple

from gateway.chain.columns import Layout, Leg

LAYOUT = Layout((Leg(None, 0, 1, 2, 3, 4, 5),), 6, 6)

_Number = float | str | None


class _Option(Struct):
    option: str
    bid: _Number
    ask: _Number
    bid_size: _Number = None
    ask_size: _Number = None
    last_trade_price: _Number = None


class _Data(Struct):
    options: list[Raw]


class _Document(Struct):
    data: _Data


def rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each with its place in the list, since the file is usually one line."""
    try:
        options = json.decode(text.replace("NaN", "null"), type=_Document).data.options
    except (MsgspecError, RecursionError) as error:
        raise ValueError(f"this is JSON, but not Cboe's delayed quotes, with data.options: {error}") from None
    if not options:
        raise ValueError("data.options is empty")
    decode = json.Decoder(_Option).decode
    for number, option in enumerate(options, start=1):
        try:
            yield number, ["" if value is None else str(value) for value in astuple(decode(option))]
        except MsgspecError as error:
            raise ValueError(f"option {number}: {error}") from None
