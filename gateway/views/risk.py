"""Each firm's risk controls: what is set, how much has been used, and what is blocked."""

from msgspec.structs import asdict

from gateway.market.book.records import Block
from gateway.market.book.risk_state import RiskState
from gateway.market.market import Market
from gateway.market.prices import format_price
from gateway.market.rules.risk import MEASURES, RiskProfile, format_amount
from gateway.market.rules.venues import Venue
from gateway.market.times import Time, format_time
from gateway.views import Json


def risk(market: Market, firm: str | None = None) -> Json:
    """Of the public market: every firm that has controls or is blocked, or only `firm`."""
    state, now = market.store.risk.get(""), market.store.now
    if state is None:
        return {"firms": []}
    names = {name for name, profile in state.profiles.items() if profile != RiskProfile(name)}
    names |= {name for name in state.blocks if state.blocks_of(name, now)}
    return {
        "firms": [
            {
                "firm": name,
                "settings": settings(state.profiles.get(name) or RiskProfile(name)),
                "usage": _usage(state, name, now),
                "blocks": [_block(block, market.venue) for block in state.blocks_of(name, now)],
            }
            for name in sorted(names)
            if firm in (None, name)
        ]
    }


def settings(profile: RiskProfile) -> Json:
    """In the form that the settings read."""
    written = asdict(profile)
    del written["firm"]
    return written | {
        "max_notional": format_price(profile.max_notional),
        "limits": [
            asdict(limit)
            | {"underlying": limit.underlying or "all", "notional": format_price(limit.notional)}
            for limit in profile.limits
        ],
    }


def _usage(state: RiskState, firm: str, now: Time) -> list[Json]:
    rows = []
    for scope, window_ms in sorted(key for key in state.windows if key[0].firm == firm):
        counted = [usage.amounts for usage in state.windows[scope, window_ms].usages if usage.until > now]
        if counted:
            totals = zip(MEASURES, map(sum, zip(*counted, strict=True)), strict=True)
            amounts = {measure: format_amount(measure, total) for measure, total in totals}
            rows.append({**scope.numbers(), "window_ms": window_ms, **amounts})
    return rows


def _block(block: Block, venue: Venue) -> Json:
    times = {"since": format_time(block.since), "until": format_time(block.until)}
    return {**block.scope.numbers(), **times, **block.reason.described(venue)}
