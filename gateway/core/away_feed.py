"""An update of the away market, as it comes over MQTT or HTTP."""

from codecs import BOM_UTF8
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

from msgspec import DecodeError, json
from pydantic import BeforeValidator, Field, WithJsonSchema

from gateway.market.commands import SetAway
from gateway.market.prices import Price, parse_price, price_of
from gateway.market.reasons import RefusedError
from gateway.market.series import parse_series
from gateway.settings.document import Section, SettingsError, Whole, validate


def _price(value: object) -> Price:
    if isinstance(value, str):
        return parse_price(value)
    try:
        return price_of(Decimal(str(value)))
    except InvalidOperation:
        raise ValueError('should be a price such as "2.30"') from None


JsonPrice = Annotated[int, BeforeValidator(_price), WithJsonSchema({"type": "string", "examples": ["2.30"]})]
Size = Annotated[Whole, Field(ge=0, le=999_999_999)]


class AwayUpdate(Section):
    """A key that is left out stays as it was. A price of null or zero, or a size of zero, clears its side."""

    bid: JsonPrice | None = None
    bid_size: Size | None = None
    ask: JsonPrice | None = None
    ask_size: Size | None = None
    last_sale: JsonPrice | None = None
    venue: Annotated[str, Field(pattern=r"^[A-Z0-9]{1,8}$")] | None = None
    complex_leg: bool = False

    def command(self, series: str) -> SetAway:
        given: dict[str, Any] = {name: getattr(self, name) for name in self.model_fields_set}
        given = {name: value or 0 if name.endswith("_size") else value for name, value in given.items()}
        if "venue" in given:
            given["venue"] = self.venue or ""
        return SetAway(symbol_of(series), **given)


def symbol_of(name: str) -> str:
    """A series' name without its padding. Anything else is left for the market to reject."""
    try:
        return parse_series(name).symbol
    except ValueError:
        return name[:64]


def read_away(series: str, payload: bytes) -> SetAway:
    try:
        # Read as a decimal, a size of 1e999999999 would take hours to become an integer.
        given = json.decode(payload.removeprefix(BOM_UTF8))
    except (ValueError, DecodeError, RecursionError) as error:
        raise RefusedError("bad_payload", f"the payload is not valid JSON: {error}") from None
    if not isinstance(given, dict):
        raise RefusedError("bad_payload", 'the payload should be an object such as {"bid": "2.30"}')
    try:
        return validate(AwayUpdate, given).command(series)
    except SettingsError as error:
        raise RefusedError("bad_payload", "; ".join(error.mistakes)) from None
