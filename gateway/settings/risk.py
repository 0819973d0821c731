"""A firm's risk controls. Each is off unless it is set."""

from typing import Annotated, Self

from msgspec.structs import replace
from pydantic import AfterValidator, Field, PlainValidator, WithJsonSchema, model_validator

from gateway.market.prices import Price
from gateway.market.rules.risk import EACH_UNDERLYING, DuplicateAction, Limit, RiskProfile
from gateway.market.series import ROOT
from gateway.settings.amounts import read_total
from gateway.settings.document import Section, Whole

ALL_UNDERLYINGS = "all"
_MOST = 10**12


def _underlying(text: str) -> str:
    if text not in (EACH_UNDERLYING, ALL_UNDERLYINGS) and not ROOT.fullmatch(text):
        raise ValueError('should be a class, "*" for each class by itself, or "all" for all together')
    return text


def _in_a_row(count: int) -> int:
    if count == 1:
        raise ValueError("should be at least 2, or 0 for no limit")
    return count


Count = Annotated[Whole, Field(ge=0, le=_MOST)]
Total = Annotated[
    Price, PlainValidator(read_total), WithJsonSchema({"type": "string", "examples": ["5000.00"]})
]


class RiskLimit(Section):
    underlying: Annotated[str, AfterValidator(_underlying)] = EACH_UNDERLYING
    efid: Annotated[str, Field(max_length=32)] = ""
    window_ms: Annotated[Whole, Field(ge=0, le=86_400_000)] = 0
    volume: Count = 0
    notional: Total = 0
    count: Count = 0
    percent_of_quote: Annotated[Whole, Field(ge=0, le=1_000_000)] = 0

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not any(self.limit().amounts):
            raise ValueError("needs a volume, a notional, a count or a percent_of_quote")
        return self

    def limit(self) -> Limit:
        underlying = "" if self.underlying == ALL_UNDERLYINGS else self.underlying
        return replace(Limit(**dict(self)), underlying=underlying)


class FirmRisk(Section):
    limits: Annotated[list[RiskLimit], Field(max_length=100)] = []
    max_notional: Total = 0
    duplicate_orders: Annotated[Count, AfterValidator(_in_a_row)] = 0
    duplicate_action: DuplicateAction = DuplicateAction.REJECT
    put_strike_check: bool = False
    firm_reset: bool = False

    def profile(self, firm: str) -> RiskProfile:
        return replace(RiskProfile(firm, **dict(self)), limits=tuple(each.limit() for each in self.limits))
