"""The reference model's risk controls: every execution is kept, and added up afresh each time."""

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from math import inf

from tests.market.reference.arithmetic import SELL
from tests.market.reference.calendar import MILLISECOND, end_of_day


@dataclass
class Block:
    code: str
    scope: tuple
    """A firm, and an EFID, a class and a custom group or nothing in their places."""
    since: int
    until: int


def scope_of(params):
    return params.firm or params.owner, params.efid, "XYZ", params.custom_group


def covers(scope, other):
    return all(not mine or mine == theirs for mine, theirs in zip(scope, other, strict=True))


def level(scope):
    return "C" if scope[3] else "S" if scope[2] else "F" if scope[1] else "G"


class Risk:
    def __init__(self, venue):
        self.venue = venue
        self.profiles = {}
        self.executions = {}
        """By scope and window: (time, size, price, the order's quantity)."""
        self.blocks = []
        self.sent = {}
        self.resets = {}

    def profile(self, params):
        return self.profiles.get(params.firm or params.owner)

    def in_force(self):
        blocks = [block for block in self.blocks if self.venue.now < block.until]
        return sorted(blocks, key=lambda block: (block.since, block.scope, block.code))

    def over(self, params):
        return [block for block in self.in_force() if covers(block.scope, scope_of(params))]

    def codes(self, params):
        return [block.code for block in self.over(params)]

    def tripped(self, params):
        return "risk_limit" in self.codes(params)

    def block(self, code, scope):
        if any((block.code, block.scope) == (code, scope) for block in self.in_force()):
            return False
        now = self.venue.now
        self.blocks.append(Block(code, scope, now, end_of_day(now, self.venue.always_open)))
        self.venue.say("blocked", code, scope)
        return True

    def lift(self, chosen):
        for block in filter(chosen, self.in_force()):
            self.blocks.remove(block)
            self.venue.say("unblocked", "risk_reset", block.scope)

    def forget(self, chosen):
        self.executions = {key: kept for key, kept in self.executions.items() if not chosen(key[0])}

    def reset(self, params, letters):
        order, profile, now = scope_of(params), self.profile(params), self.venue.now
        for letter in sorted(letters):
            if now < self.resets.get((params.owner, letter), 0):
                continue
            self.resets[params.owner, letter] = now + 100 * MILLISECOND
            wanted = {"T": "S", "E": "F"}.get(letter, letter)
            wanted = "G" if wanted == "F" and not params.efid else wanted
            full = letter in "SC" or (letter in "FG" and profile and profile.firm_reset)
            codes = ("lockout", "risk_limit") if full else ("lockout",)

            def meant(scope, wanted=wanted):
                return level(scope) == wanted and covers(scope, order)

            self.lift(lambda block, codes=codes: block.code in codes and meant(block.scope))
            if full:
                self.forget(meant)

    def reset_firm(self, firm):
        self.lift(lambda block: block.scope[0] == firm)
        self.forget(lambda scope: scope[0] == firm)
        self.sent = {owner: sent for owner, sent in self.sent.items() if sent[-1][0] != firm}

    def bars_put(self, series, params, price):
        profile = self.profile(params)
        is_put_buy = series.symbol[9] == "P" and params.side == 1
        return profile and profile.put_strike_check and is_put_buy and price >= series.strike

    def bar(self, series, order, price):
        """Why a market order may not trade at a price, if it may not."""
        profile = self.profile(order.params)
        if order.limit or not profile:
            return None
        if self.bars_put(series, order.params, price):
            return self.bar(series, order, series.strike - 1) or "put_strike"
        return "max_notional" if 0 < profile.max_notional < price * order.params.quantity else None

    def allowed(self, series, order, reach):
        """The furthest price that is not barred. A sell that is barred at its worst price has none."""
        if order.side == SELL:
            return inf if self.bar(series, order, reach) else reach
        return bisect_left(range(reach + 1), True, key=lambda price: bool(self.bar(series, order, price))) - 1

    def value_fault(self, series, params):
        profile = self.profile(params)
        price = params.limit or params.stop or series.best(-params.side)
        if profile and profile.max_notional and price and price * params.quantity > profile.max_notional:
            return "max_notional"
        return "put_strike" if params.limit and self.bars_put(series, params, params.limit) else None

    def fault(self, series, params):
        if fault := next(iter(self.codes(params)), None) or self.value_fault(series, params):
            return fault
        profile = self.profile(params)
        if params.is_quote or not (profile and profile.duplicate_orders):
            return None
        sent = self.sent.setdefault(params.owner, [])
        sent.append((profile.firm, params.efid, params.series, params.limit, params.stop, params.quantity))
        if sent[-profile.duplicate_orders :] != sent[-1:] * profile.duplicate_orders:
            return None
        if profile.duplicate_action == "disable":
            self.block("duplicate_order", (profile.firm, params.efid, "", 0))
        return "duplicate_order"

    def count(self, series, params, price, size):
        """Says whether a limit tripped."""
        profile, now, always_open = self.profile(params), self.venue.now, self.venue.always_open
        limits = [
            (limit, (profile.firm, limit.efid, "XYZ" if limit.underlying else "", 0))
            for limit in (profile.limits if profile else ())
            if limit.efid in ("", params.efid)
        ]
        for key in {(scope, limit.window_ms) for limit, scope in limits}:
            self.executions.setdefault(key, []).append((now, size, price, params.quantity))
        tripped = False
        for limit, scope in limits:
            recent = [
                each
                for each in self.executions[scope, limit.window_ms]
                if now
                < (
                    each[0] + limit.window_ms * MILLISECOND
                    if limit.window_ms
                    else end_of_day(each[0], always_open)
                )
            ]
            used = [
                (limit.volume, sum(size for _, size, _, _ in recent)),
                (limit.notional, sum(size * price for _, size, price, _ in recent)),
                (limit.count, len(recent)),
                (limit.percent_of_quote, sum(Fraction(100 * size, quoted) for _, size, _, quoted in recent)),
            ]
            if any(allowed and reached >= allowed for allowed, reached in used) and self.block(
                "risk_limit", scope
            ):
                tripped = True
                for each in self.venue.everything():
                    doomed = sorted(
                        (o for o in each.orders if covers(scope, scope_of(o.params))), key=lambda o: o.id
                    )
                    if doomed:
                        (each.later if each is series else each.from_elsewhere).append(("risk_limit", doomed))
        return tripped
