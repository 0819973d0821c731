"""The market and the sessions of a gateway whose settings name none. All of it is made up."""

from datetime import date, timedelta
from typing import Any

from gateway.market.series import Series

_MARKETS = {
    "normal": (100, ["10@2.00 x 10@2.10", "20@1.95 x 20@2.25", "50@1.70 x 50@2.60"]),
    "wide": (105, ["10@1.00 x 10@3.00"]),
    "no-bid": (150, ["- x 10@0.20"]),
    "no-offer": (50, ["10@8.00 x -"]),
}


def series(today: date) -> dict[str, str]:
    """The symbol for each kind of market. They expire on the third Friday of next year's June."""
    middle = date(today.year + 1, 6, 15)
    expiry = middle + timedelta(days=(4 - middle.weekday()) % 7)
    return {
        kind: Series("XYZ", expiry, True, strike * 1_000).symbol for kind, (strike, _) in _MARKETS.items()
    }


def classes(today: date) -> dict[str, Any]:
    quotes = {symbol: _MARKETS[kind][1] for kind, symbol in series(today).items()}
    return {"XYZ": {"ticks": "penny_all", "quotes": quotes}}


def sessions() -> list[dict[str, Any]]:
    return [
        {"comp_id": "BROKER1"},
        {"comp_id": "BROKER2"},
        {"comp_id": "BROKER44", "version": "FIX.4.4"},
        {"comp_id": "MM1", "role": "market_maker"},
        {"comp_id": "MM2", "role": "market_maker"},
        {"comp_id": "DROP1", "role": "drop_copy", "copies": ["BROKER1", "BROKER2", "BROKER44"]},
    ]
