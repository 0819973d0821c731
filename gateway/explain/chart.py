"""The numbers for a chart of an order: its price stepping against the NBBO, its benchmarks and fills."""

from typing import Any

Json = dict[str, Any]


def chart(steps: list[Json]) -> Json:
    """A price and an NBBO each hold until the next. A price of None means that nothing is displayed."""
    prices: list[Json] = []
    nbbo: list[Json] = []
    benchmarks: list[Json] = []
    fills: dict[str, Json] = {}
    for step in steps:
        at = {"time": step["time"]}
        if "displayed_price" in step and step["displayed_price"] != (prices[-1]["price"] if prices else None):
            prices.append(at | {"price": step["displayed_price"]})
        if step["kind"] in ("judged", "iteration"):
            nbbo.append(at | step["nbbo"])
            if "benchmark" in step:
                benchmarks.append(at | {"price": step["benchmark"]})
        if fill := step.get("fill"):
            trade = fill["trade_id"]
            if step["kind"] == "busted":
                fills.pop(trade, None)
            else:
                fills.setdefault(trade, at).update(price=fill["price"], size=fill["size"])
    return {"prices": prices, "nbbo": nbbo, "benchmarks": benchmarks, "fills": list(fills.values())}
