"""What an operator may do. Each action that is carried out is journalled and logged as an event."""

from collections.abc import Sequence

from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.fix.session.session import Session
from gateway.market.commands import Cancel, Command, DefineClass, ForceOpen, Halt, ListSeries, Resume
from gateway.market.events import Operated
from gateway.market.nbbo import Top
from gateway.market.prices import Price, optional_price
from gateway.market.reasons import Notice, RefusedError
from gateway.settings.classes import Parameters, mistakes_in

_STATE_CHANGES = {"halt": Halt, "resume": Resume, "open": ForceOpen}


class Operator:
    def __init__(self, sequencer: Sequencer, order_entry: OrderEntry, sessions: dict[str, Session]) -> None:
        self._sequencer = sequencer
        self._market = sequencer.market
        self._order_entry = order_entry
        self._sessions = sessions

    def execute(self, action: str, commands: Sequence[Command], **details: object) -> None:
        self._sequencer.begin()
        for command in commands:
            self._sequencer.apply(command)
        given = {name: str(value) for name, value in details.items() if value is not None}
        self._market.store.emit(Operated(self._market.store.now, action, given))

    def change_state(self, action: str, target: str) -> None:
        self.execute(action, [_STATE_CHANGES[action](target)], target=target)

    def list_series(self, series: str, quotes: list[Top] | None) -> None:
        house = None if quotes is None else tuple(quotes)
        self.execute("list_series", [ListSeries(series, house, pinned=True)], series=series)

    def set_parameters(self, name: str, parameters: Parameters, as_given: str) -> None:
        option_class = self._market.listings.option_class(name)
        rules = parameters.over(option_class.rules)
        if mistakes := mistakes_in(rules):
            raise RefusedError("bad_request", "; ".join(f"{key}: {fault}" for key, fault in mistakes))
        command = DefineClass(name, option_class.roots, rules, option_class.scripted)
        self.execute("set_parameters", [command], option_class=name, parameters=as_given)

    def cancel(self, order_id: int) -> None:
        command = Cancel(order_id, None, Notice("operator", "cancelled by the exchange's operator"))
        self.execute("cancel_order", [command], order_id=order_id)

    def amend_trade(self, trade_id: int, price: Price | None, size: int | None) -> None:
        self._order_entry.amend_trade(trade_id, price, size)
        action = "bust" if size == 0 else "correct"
        self.execute(action, [], trade_id=trade_id, price=optional_price(price), size=size)

    def set_sequence(self, comp_id: str, next_in: int | None, next_out: int | None) -> None:
        self.session(comp_id).set_numbers(next_in, next_out)
        self.execute("set_sequence", [], comp_id=comp_id, next_in=next_in, next_out=next_out)

    def log_out(self, comp_id: str) -> None:
        session = self.session(comp_id)
        if not session.logged_on:
            raise RefusedError("not_logged_on", f"{comp_id} is not logged on")
        session.ask_to_log_out("operator", "logged out by the exchange's operator")
        self.execute("log_out", [], comp_id=comp_id)

    def session(self, comp_id: str) -> Session:
        if comp_id not in self._sessions:
            raise RefusedError("unknown_session", f"no session has the CompID {comp_id}")
        return self._sessions[comp_id]
