"""A seeded burst of fills, duplicates, busts and cancels on the client's open orders."""

from collections.abc import Callable
from random import Random

from gateway.certification.attempt.market import TestMarket

_EACH_ONCE = ("duplicate", "bust", "complete", "cancel")
_AT_RANDOM = ("fill", "fill", "duplicate", "bust")


class Bursts:
    def __init__(
        self, market: TestMarket, random: Random, duplicate_next: Callable[[], None], *, busts: bool
    ) -> None:
        self._market, self._random, self._duplicate_next, self._busts = market, random, duplicate_next, busts
        self._trades: dict[int, int] = {}
        """What each added to the client's position, by trade ID."""

    def play(self, count: int) -> None:
        """It leaves an order open and a position, so that doing nothing cannot reconcile."""
        kinds = [*_EACH_ONCE, *self._random.choices(_AT_RANDOM, k=count)][: count - 1]
        self._random.shuffle(kinds)
        kinds.sort(key=lambda kind: kind == "complete")  # last, so that no bust undoes it
        for kind in ("fill", *kinds):
            self._play(kind)
        if not sum(self._trades.values()):
            self._play("fill")

    def _play(self, kind: str) -> None:
        orders = self._market.clients_orders()
        if kind == "bust" and self._busts and self._trades:
            trade_id = self._random.choice(list(self._trades))
            self._market.amend(trade_id, size=0)
            del self._trades[trade_id]
        elif kind == "cancel" and len(orders) > 1:
            self._market.cancel(self._random.choice(orders))
        elif orders:
            order = self._random.choice(orders)
            whole = kind == "complete" and len(orders) > 1
            if (
                size := order.leaves
                if whole
                else self._random.randint(0, order.leaves // 3) + (order.leaves > 2)
            ):
                if kind == "duplicate":
                    self._duplicate_next()
                self._trades[self._market.fill(order, size)] = size * order.params.side
