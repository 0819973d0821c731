"""The risk controls of one market: what is set, what has executed, and what is blocked."""

from collections import deque
from collections.abc import Callable, Iterator

from gateway.market.book.records import Block, FirmProfile, LastResets, Record, RiskRecord, Streak, Usage
from gateway.market.rules.risk import MEASURES, RiskProfile, Scope
from gateway.market.times import Time


class Window:
    """The executions in a scope that still count, oldest first, and their totals."""

    __slots__ = ("totals", "usages")

    def __init__(self) -> None:
        self.usages: deque[Usage] = deque()
        self.totals = [0] * len(MEASURES)

    def add(self, amounts: list[int], sign: int = 1) -> None:
        self.totals = [total + sign * amount for total, amount in zip(self.totals, amounts, strict=True)]


class RiskState:
    def __init__(self, market: str, record: Callable[[str, Record | None], None]) -> None:
        self.market = market
        self._record = record
        self.profiles: dict[str, RiskProfile] = {}
        self.blocks: dict[str, dict[tuple[Scope, str], Block]] = {}
        """By firm, and then by scope and reason code."""
        self.windows: dict[tuple[Scope, int], Window] = {}
        self.streaks: dict[str, Streak] = {}
        self.resets: dict[str, LastResets] = {}

    def restore(self, record: RiskRecord) -> None:
        """Usages come back oldest first."""
        match record:
            case FirmProfile():
                self.profiles[record.profile.firm] = record.profile
            case Block():
                self.blocks.setdefault(record.scope.firm, {})[record.scope, record.reason.code] = record
            case Usage():
                window = self.windows.setdefault((record.scope, record.window_ms), Window())
                window.usages.append(record)
                window.add(record.amounts)
            case Streak():
                self.streaks[record.owner] = record
            case LastResets():
                self.resets[record.owner] = record

    def keep(self, record: RiskRecord) -> None:
        self.restore(record)
        self._record(_key(record), record)

    def count(self, usage: Usage, now: Time) -> list[int]:
        """Add an execution, and return its window's totals."""
        window = self.windows.setdefault((usage.scope, usage.window_ms), Window())
        while window.usages and window.usages[0].until <= now:
            lapsed = window.usages.popleft()
            window.add(lapsed.amounts, -1)
            self._record(_key(lapsed), None)
        if window.usages and window.usages[-1].until == usage.until:
            earlier = window.usages.pop()
            window.add(earlier.amounts, -1)
            usage.amounts = [sum(pair) for pair in zip(earlier.amounts, usage.amounts, strict=True)]
        self.keep(usage)
        return window.totals

    def zero(self, chosen: Callable[[Scope, int], bool]) -> None:
        """Forget the executions of the windows that are chosen by their scope and length."""
        for key in [key for key in self.windows if chosen(*key)]:
            for usage in self.windows.pop(key).usages:
                self._record(_key(usage), None)

    def blocks_of(self, firm: str, now: Time) -> list[Block]:
        """Those in force, earliest first."""
        blocks = self.blocks.get(firm)
        if not blocks:
            return []
        in_force = (block for block in blocks.values() if block.until > now)
        return sorted(in_force, key=lambda block: (block.since, block.scope, block.reason.code))

    def lift(self, block: Block) -> None:
        del self.blocks[block.scope.firm][block.scope, block.reason.code]
        self._record(_key(block), None)

    def end_streak(self, owner: str) -> None:
        if owner in self.streaks:
            self._record(_key(self.streaks.pop(owner)), None)

    def erase(self) -> None:
        """Remove all of it from storage."""
        for record in self._records():
            self._record(_key(record), None)

    def _records(self) -> Iterator[RiskRecord]:
        yield from (FirmProfile(self.market, profile) for profile in self.profiles.values())
        yield from (block for blocks in self.blocks.values() for block in blocks.values())
        yield from (usage for window in self.windows.values() for usage in window.usages)
        yield from self.streaks.values()
        yield from self.resets.values()


def _key(record: RiskRecord) -> str:
    """Names may hold any character, so they are quoted."""
    identity: tuple[object, ...]
    match record:
        case FirmProfile():
            identity = ("profile", record.profile.firm)
        case Block(scope=scope):
            identity = (
                "block",
                scope.firm,
                scope.efid,
                scope.underlying,
                scope.custom_group,
                record.reason.code,
            )
        case Usage(scope=scope):
            identity = ("usage", scope.firm, scope.efid, scope.underlying, record.window_ms, record.until)
        case Streak():
            identity = ("streak", record.owner)
        case LastResets():
            identity = ("resets", record.owner)
    return f"risk/{(record.market, *identity)!r}"
