"""`gateway demo`: the shipped scenarios of Cboe's worked examples, played through a real gateway."""

import json
from contextlib import ExitStack

import click
from rich.table import Table
from rich.text import Text

from gateway.cli.screen import screen
from gateway.cli.wording import describe, market
from gateway.client import Client, ClientError, Message
from gateway.errors import GatewayError
from gateway.http_client import Api
from gateway.market.prices import optional_price
from gateway.scenario import model
from gateway.scenario.model import Step
from gateway.settings.document import read_toml
from gateway.testing.launch import launch
from gateway.views import market_data

_EXAMPLES = ("A", "B", "C", "D")
_BROKER = "BROKER1"
_SETTINGS = 'clock = { mode = "manual", start = 2027-01-04T10:00:00-05:00 }'


def _series(example: str) -> str:
    return f"EX{example}270618C00100000"


@click.command()
@click.argument("examples", nargs=-1, type=click.Choice(_EXAMPLES, case_sensitive=False))
@click.option("--raw", is_flag=True, help="Also show each FIX message whole.")
def demo(examples: tuple[str, ...], raw: bool) -> None:
    """Play the worked examples in Cboe's filings through QuickFIX clients, and show each step.

    It starts a gateway of its own, on free ports and with the manual clock.
    """
    files = {name: model.shipped()[f"example_{name.lower()}"] for name in examples or _EXAMPLES}
    classes = {
        f"EX{name}": read_toml(f)["parameters"] | {"series": [_series(name)]} for name, f in files.items()
    }
    console = screen()
    with ExitStack() as stack:
        gateway = stack.enter_context(
            launch(_SETTINGS, None, {"GATEWAY_CLASSES": json.dumps(classes, default=str)})
        )
        try:
            clients = {
                name: stack.enter_context(Client("127.0.0.1", gateway.fix_port, name))
                for name in (_BROKER, "MM1", "MM2")
            }
            for name, file in files.items():
                scenario = model.load(str(file))
                console.rule(Text(scenario.title, "bold"), align="left")
                console.print(" ".join(scenario.description.split()), end="\n\n", markup=False)
                for step in scenario.steps:
                    console.print(_play(step, name, clients, gateway.api, raw))
        except ClientError as error:
            raise GatewayError(str(error)) from None


def _play(step: Step, example: str, clients: dict[str, Client], api: Api, raw: bool) -> Table:
    series, sender = _series(example), _BROKER
    if step.quote is not None:
        sender, top = step.maker, step.quote
        action = f"{sender} quotes {market(market_data.top(top))}"
        prices = optional_price(top.bid), optional_price(top.ask)
        clients[sender].quote(series, prices[0], top.bid_size, prices[1], top.ask_size)
    elif step.wait_ms:
        action = f"{step.wait_ms:,} ms pass"
        api.post("/api/clock/advance", {"ms": step.wait_ms})
    else:
        side, size = ("buy", step.buy) if step.buy else ("sell", step.sell)
        limit, stop = optional_price(step.limit), optional_price(step.stop)
        action = f"Order {step.id}: {side} {size} at {limit or 'market'}" + (f", stop {stop}" if stop else "")
        clients[sender].order(series, side, size or 0, limit, stop=stop, cl_ord_id=f"{example}{step.id}")

    # The sender goes first: once it is answered, the others' reports have been written too.
    heard = [m for name in dict.fromkeys([sender, *clients]) for m in clients[name].sync() if m.type == "8"]
    table = Table.grid(padding=(0, 2))
    table.title, table.title_justify, table.expand = Text(action, "bold"), "left", True
    table.add_column(width=10)
    table.add_column(ratio=1)
    for report in sorted(heard, key=lambda report: int(report[17])):
        if report[55] == series:
            table.add_row(f"  {_whose(report)}", describe(report))
            if raw:
                table.add_row("", Text(str(report), "dim", overflow="fold"))
    table.add_row("  market", Text(market(api.get(f"/api/series/{series}")["nbbo"])))
    table.add_row()
    return table


def _whose(report: Message) -> str:
    return f"order {report[11][1:]}" if report[56] == _BROKER else report[56]
