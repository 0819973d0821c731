"""Each stage of the pipeline, and what it did with one order: passed, applied, rejected or skipped."""

from typing import Any

from gateway.explain.arithmetic import arithmetic
from gateway.market.events import Checked
from gateway.market.orders import OrderParams
from gateway.market.protections.drill_through import Basis, DrillThrough
from gateway.market.protections.fat_finger import FatFinger
from gateway.market.protections.market_width import MarketWidth
from gateway.market.protections.no_bid_offer import NoBidOffer
from gateway.market.protections.wide_market import WideMarket
from gateway.market.reasons import Notice, Reason
from gateway.market.rules.venues import Venue
from gateway.market.sides import Side

_STAGES: dict[str, type[Reason]] = {
    "no_bid_offer": NoBidOffer,
    "market_width": MarketWidth,
    "fat_finger": FatFinger,
    "wide_market": WideMarket,
    "drill_through": DrillThrough,
}
_OFF = "the class has it off"


def waits(event: Checked) -> bool:
    return any(check.code == "waiting" for check in event.checks)


def decisions(
    venue: Venue,
    event: Checked,
    side: Side,
    params: OrderParams | None,
    *,
    elected: bool,
    was_queued: bool,
    rejection: Reason | None,
) -> list[dict[str, Any]]:
    """`params` is None for a replace that was rejected, whose parameters the journal does not hold."""
    notices = [
        _decided(venue, check.code, check, side, rejection) for check in event.checks if type(check) is Notice
    ]
    found: dict[str, Reason] = {
        name: c for name, kind in _STAGES.items() for c in event.checks if isinstance(c, kind)
    }
    if waits(event):
        return [_decided(venue, name, check, side, rejection) for name, check in found.items()] + notices

    stages = []
    is_rejected = False
    for name in _STAGES:
        if name in found:
            stages.append(_decided(venue, name, found[name], side, rejection))
            is_rejected = is_rejected or found[name] == rejection
            continue
        outcome, text = (
            "skipped",
            _for_all(name, event, found, is_rejected=is_rejected, was_queued=was_queued),
        )
        if text is None:
            outcome, text = _by_params(name, event, found, params, elected)
        rule = venue.cite("no_bid" if name == "no_bid_offer" else name)
        stages.append(
            {"stage": name, "outcome": outcome, "text": text, "rule": rule, "arithmetic": [], "numbers": {}}
        )
    return stages + [notice for notice in notices if notice["stage"] != "exempt"]


def _decided(venue: Venue, name: str, check: Reason, side: Side, rejection: Reason | None) -> dict[str, Any]:
    return {
        "stage": name,
        "outcome": "refused" if check == rejection else "applied" if _acts(check) else "passed",
        "text": check.sentence(),
        "rule": check.rule(venue),
        "arithmetic": arithmetic(check, side),
        "numbers": check.numbers(),
    }


def _acts(check: Reason) -> bool:
    if isinstance(check, WideMarket):
        return bool(check.pause_ms)
    if isinstance(check, DrillThrough):
        return check.short_limit is None
    return isinstance(check, NoBidOffer | Notice)


def _for_all(
    name: str, event: Checked, found: dict[str, Reason], *, is_rejected: bool, was_queued: bool
) -> str | None:
    """A cause that lies in another stage's decision."""
    exempt = next((check for check in event.checks if check.code == "exempt"), None)
    no_bid_offer, wide, drill = (found.get(key) for key in ("no_bid_offer", "wide_market", "drill_through"))
    if exempt is not None:
        return exempt.sentence()
    # With no offer there is no auction, and a queued order is subject to every stage.
    joins_from_auction = was_queued and len(found) == 1 and event.nbbo.ask is not None
    if isinstance(drill, DrillThrough) and (
        drill.basis is Basis.COLLAR or (drill.basis is Basis.JOIN and joins_from_auction)
    ):
        return "what an opening auction leaves is subject to drill-through protection alone"
    if isinstance(no_bid_offer, NoBidOffer) and no_bid_offer.converted_to is not None:
        return "the no-bid rule has given the order its price"
    if is_rejected:
        return "the order was rejected before it"
    if name == "wide_market" and isinstance(drill, DrillThrough) and drill.basis is Basis.JOIN:
        return "a drill-through is running on the order's side"
    if name == "drill_through" and isinstance(wide, WideMarket) and wide.benchmark is not None:
        return "the pause is its first iteration" if wide.pause_ms else "the order rests at its limit"
    return None


def _by_params(
    name: str, event: Checked, found: dict[str, Reason], params: OrderParams | None, elected: bool
) -> tuple[str, str]:
    if params is None:
        return "skipped", "it did not apply to the replace"
    far = params.side.far_name
    no_far = event.nbbo.far(params.side) is None
    if name in ("no_bid_offer", "market_width") and params.limit is not None:
        text = "only a market order is subject to it"
    elif name == "fat_finger" and params.limit is None:
        text = "only a limit order is subject to it"
    elif name == "no_bid_offer" and not no_far:
        return "passed", f"NBBO {event.nbbo} has {'an' if far == 'offer' else 'a'} {far}"
    elif name == "market_width" and "no_bid_offer" in found:
        text = f"the no-{far} rule covers the order"
    elif name in ("market_width", "fat_finger") and elected:
        text = "an elected stop or at-the-close order is exempt"
    elif name == "market_width" and event.nbbo.ask is None:
        text = "there is no offer, so the market has no width"
    elif name in ("fat_finger", "drill_through") and no_far:
        text = f"there is no {far} to measure from"
    else:
        text = _OFF
    return "skipped", text
