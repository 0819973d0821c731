"""A scenario's runs as a terminal shows them, and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Group
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from gateway.explain.phrases import describe_terms
from gateway.explain.terminal import plain
from gateway.market.events import Event, ExecType, Liquidity, Quoted, Rejected, Report, RiskChanged
from gateway.market.nbbo import Top
from gateway.market.prices import format_price
from gateway.market.rules.venues import Venue
from gateway.market.times import MILLISECOND, Time
from gateway.scenario.model import Scenario, Step
from gateway.scenario.play import MULTIPLIER, Outcome, Run, params_of, saving


def heading(scenario: Scenario) -> Group:
    description = " ".join(scenario.description.split())
    return Group(plain(scenario.title, "bold"), *([plain(description)] if description else []), Text())


def timeline(run: Run) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(justify="right", no_wrap=True, style="dim")
    table.add_column(overflow="fold")
    market = Top()
    for moment in run.moments:
        step = moment.step
        table.add_row(_seconds(run, moment.time), plain(_action(step), "bold"))
        if step.note:
            table.add_row("", plain(" ".join(step.note.split()), "italic"))
        clock = moment.time
        for event in moment.events:
            for line in _effects(event, run.venue):
                table.add_row("" if event.time == clock else _seconds(run, event.time), _indented(line))
                clock = event.time
        if moment.nbbo != market:
            market = moment.nbbo
            table.add_row("", _indented(plain(f"NBBO {_quote(market)}", "dim")))
    return table


def fills(run: Run, bare: Run | None, without: Sequence[str]) -> Group:
    """Each order's fills. With `bare`, those of the run without the protections are beside them."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    names = ", ".join(without)
    for title in ("Order", "Fills") if bare is None else ("Order", f"With {names}", f"Without {names}"):
        table.add_column(title, overflow="fold")
    if bare is not None:
        table.add_column("Saved", justify="right", no_wrap=True)
    for name, outcome in run.orders.items():
        row = [plain(f"{name}: {describe_terms(outcome.params)}"), _fills(outcome)]
        if bare is not None:
            row += [_fills(bare.orders[name]), Text(_dollars(saving(outcome, bare.orders[name])))]
        table.add_row(*row)
    table.add_section()
    if bare is None:
        table.add_row("Total", _totals(run), style="bold")
        return Group(table)
    saved = _saved(run, bare)
    table.add_row("Total", _totals(run), _totals(bare), _dollars(saved), style="bold")
    comparison = (
        f"did {_dollars(abs(saved))} {'better' if saved > 0 else 'worse'}" if saved else "did no better"
    )
    return Group(
        table,
        Text(
            f"\nWith {names}, the orders {comparison}, over the contracts that filled both ways"
            f" ({MULTIPLIER} shares a contract)."
        ),
    )


def as_json(scenario: Scenario, run: Run, bare: Run | None, without: Sequence[str]) -> dict[str, Any]:
    result: dict[str, Any] = {"title": scenario.title, "orders": [run.story(name) for name in run.orders]}
    if bare is not None:
        result["without"] = {
            "protections": list(without),
            "orders": [bare.story(name) for name in bare.orders],
        }
        result["saved"] = _dollars(_saved(run, bare)).replace("$", "").replace(",", "")
    return result


def _indented(line: Text) -> Padding:
    return Padding.indent(line, 2)


def _saved(run: Run, bare: Run) -> int:
    return sum(saving(outcome, bare.orders[name]) for name, outcome in run.orders.items())


def _dollars(cents: int) -> str:
    return f"{'-' if cents < 0 else ''}${abs(cents) // 100:,}.{abs(cents) % 100:02d}"


def _seconds(run: Run, time: Time) -> str:
    return _elapsed((time - run.start) // MILLISECOND)


def _elapsed(ms: int) -> str:
    return f"{ms // 1_000}.{ms % 1_000:03d} s"


def _quote(top: Top) -> str:
    sides = ((top.bid_size, top.bid), (top.ask_size, top.ask))
    return " x ".join("-" if price is None else f"{size}@{format_price(price)}" for size, price in sides)


def _action(step: Step) -> str:
    if step.is_order:
        firm = f", from {step.firm}" if "firm" in step.model_fields_set else ""
        reset = f", with risk reset {step.risk_reset}" if step.risk_reset else ""
        return f"Order {step.id}{firm}: {describe_terms(params_of(step))}{reset}"
    if step.quote is not None:
        return f"{step.maker} quotes {_quote(step.quote)}"
    if step.away is not None:
        return f"The away market is {_quote(step.away)}" + (f" at {step.venue}" if step.venue else "")
    if step.last_sale is not None:
        return f"The away market trades at {format_price(step.last_sale)}"
    if step.halt is not None:
        return "Trading halts" if step.halt else "Trading resumes"
    if step.open:
        return "The operator opens the series"
    if step.reset_risk is not None:
        return f"The operator resets the risk controls of {step.reset_risk}"
    return f"Wait {step.wait_ms} ms" if step.wait_ms else f"Cancel order {step.cancel}, if it is open"


def _effects(event: Event, venue: Venue) -> Iterator[Text]:
    if isinstance(event, Rejected):
        yield plain(f"order {event.request.id} is rejected. {event.reason.text(venue)}", "red")
    elif isinstance(event, Quoted):
        for _, notice in event.rejected:
            yield plain(f"the quote is rejected. {notice.text(venue)}", "red")
    elif isinstance(event, RiskChanged):
        change = "is blocked" if event.blocked else "may trade again"
        yield plain(f"{event.scope} {change}. {event.reason.text(venue)}", "red" if event.blocked else "")
    elif isinstance(event, Report) and not event.order.params.is_quote:
        order = f"order {event.order.params.cl_ord_id}"
        if event.fill is not None:
            why = (
                f". {event.reason.text(venue)}"
                if event.fill.liquidity is Liquidity.ROUTED and event.reason
                else ""
            )
            yield plain(f"{order} fills {event.fill.size} at {format_price(event.fill.price)}{why}", "green")
        elif event.exec_type is ExecType.CANCELLED:
            yield plain(f"{order} is cancelled. {event.reason.text(venue) if event.reason else ''}")
        elif event.reason is not None:
            yield plain(f"{order}, {event.reason.text(venue)}")


def _fills(outcome: Outcome) -> Text:
    lines = [f"{fill.size}@{format_price(fill.price)} at {_elapsed(fill.at_ms)}" for fill in outcome.fills]
    if gone := outcome.params.quantity - outcome.filled - outcome.leaves:
        lines.append(f"{gone} {'rejected' if outcome.status == 'rejected' else 'cancelled'}")
    if outcome.leaves:
        lines.append(f"{outcome.leaves} open")
    return Text("\n".join(lines))


def _totals(run: Run) -> str:
    lines = []
    for side, verb in ((1, "bought"), (-1, "sold")):
        orders = [outcome for outcome in run.orders.values() if outcome.params.side == side]
        if contracts := sum(outcome.filled for outcome in orders):
            lines.append(f"{verb} {contracts} for {_dollars(sum(o.notional for o in orders) * MULTIPLIER)}")
    return "\n".join(lines) or "nothing filled"
