"""`gateway admin`: an operator's actions, through a running gateway's HTTP API."""

import json
import tomllib
from decimal import Decimal
from typing import Any

import click

from gateway.cli.api import api_options
from gateway.http_client import Api, segment
from gateway.market.series import ROOT


def _show(answer: object) -> None:
    click.echo(json.dumps(answer, indent=2))


def _path(target: str) -> str:
    is_class = ROOT.fullmatch(target.upper())
    return f"/api/classes/{target.upper()}" if is_class else f"/api/series/{segment(target)}"


def _given(**values: object) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}


@click.group()
def admin() -> None:
    """An operator's actions. Each prints the gateway's answer as JSON.

    A TARGET is a class, such as XYZ, or a series, such as XYZ270618C00100000.
    """


@admin.command()
@click.argument("target", required=False)
@api_options
def show(api: Api, target: str | None) -> None:
    """Show a class, a series or, with no TARGET, the gateway."""
    _show(api.get(_path(target) if target else "/api/status"))


@admin.command()
@click.argument("target")
@api_options
def halt(api: Api, target: str) -> None:
    """Halt a class or a series. Its orders queue."""
    _show(api.post(f"{_path(target)}/halt"))


@admin.command()
@click.argument("target")
@api_options
def resume(api: Api, target: str) -> None:
    """End a halt. Each series reopens with an auction."""
    _show(api.post(f"{_path(target)}/resume"))


@admin.command("open")
@click.argument("target")
@api_options
def force_open(api: Api, target: str) -> None:
    """Force open what is waiting for a narrower market."""
    _show(api.post(f"{_path(target)}/open"))


@admin.command("list")
@click.argument("series")
@click.option(
    "--quote", "quotes", multiple=True, help='A house quote, such as "10@2.00 x 10@2.10". May be repeated.'
)
@api_options
def list_series(api: Api, series: str, quotes: tuple[str, ...]) -> None:
    """List a series, or change its house quotes."""
    _show(api.put(f"/api/series/{segment(series)}", {"quotes": quotes or None}))


@admin.command("set")
@click.argument("name", metavar="CLASS")
@click.argument("assignments", nargs=-1, required=True, metavar="KEY=VALUE...")
@api_options
def set_parameters(api: Api, name: str, assignments: tuple[str, ...]) -> None:
    """Change a class's parameters, such as drill_through.buffer=0.25 or wide_market.enabled=false."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, sign, text = assignment.partition("=")
        *tables, last = key.strip().split(".")
        place: Any = changes
        for table in tables:
            place = place.setdefault(table, {}) if isinstance(place, dict) else None
        if not sign or not isinstance(place, dict):
            raise click.BadParameter(f"{assignment!r} should be like drill_through.buffer=0.25")
        place[last] = _value(text)
    _show(api.patch(f"/api/classes/{segment(name)}/parameters", changes))


def _value(text: str) -> object:
    """As in the settings, though a word needs no quotes. A decimal travels as text, and so stays exact."""
    try:
        return json.loads(json.dumps(tomllib.loads(f"v = {text}", parse_float=Decimal)["v"], default=str))
    except ValueError:
        return text


@admin.command()
@click.argument("series")
@click.option("--bid", help="0 clears it.")
@click.option("--bid-size", type=int)
@click.option("--ask", help="0 clears it.")
@click.option("--ask-size", type=int)
@click.option("--last-sale")
@api_options
def away(api: Api, series: str, **values: object) -> None:
    """Change the away market's quote or last sale."""
    _show(api.put(f"/api/series/{segment(series)}/away", _given(**values)))


@admin.command()
@click.option("--comp-id", help="Only this client's.")
@click.option("--series", help="Only those in this series.")
@click.option("--limit", default=100, show_default=True)
@api_options
def orders(api: Api, **filters: object) -> None:
    """Show open orders, latest first."""
    _show(api.get("/api/orders", params=_given(**filters)))


@admin.command()
@click.argument("order_id", type=click.IntRange(0))
@api_options
def cancel(api: Api, order_id: int) -> None:
    """Cancel an order by its OrderID (37)."""
    _show(api.post(f"/api/orders/{order_id}/cancel"))


@admin.command()
@click.option("--limit", default=20, show_default=True)
@api_options
def trades(api: Api, limit: int) -> None:
    """Show the latest trades, with their ids."""
    _show(api.get("/api/trades", params={"limit": limit}))


@admin.command()
@click.argument("trade_id", type=click.IntRange(0))
@api_options
def bust(api: Api, trade_id: int) -> None:
    """Bust a trade."""
    _show(api.post(f"/api/trades/{trade_id}/bust"))


@admin.command()
@click.argument("trade_id", type=click.IntRange(0))
@click.option("--price")
@click.option("--size", type=int, help="It can only be cut.")
@api_options
def correct(api: Api, trade_id: int, **values: object) -> None:
    """Correct a trade's price or size."""
    _show(api.post(f"/api/trades/{trade_id}/correct", _given(**values)))


@admin.command()
@api_options
def sessions(api: Api) -> None:
    """Show the FIX sessions and their sequence numbers."""
    _show(api.get("/api/sessions"))


@admin.command()
@click.argument("comp_id")
@click.option("--next-in", type=int, help="The next MsgSeqNum that the gateway expects.")
@click.option("--next-out", type=int, help="The next that it sends.")
@api_options
def sequence(api: Api, comp_id: str, **numbers: object) -> None:
    """Set the sequence numbers of a session that is not logged on."""
    _show(api.put(f"/api/sessions/{segment(comp_id)}/sequence", _given(**numbers)))


@admin.command()
@click.argument("comp_id")
@api_options
def logout(api: Api, comp_id: str) -> None:
    """Log a session out."""
    _show(api.post(f"/api/sessions/{segment(comp_id)}/logout"))


@admin.command()
@click.argument("ms", type=click.IntRange(0))
@api_options
def advance(api: Api, ms: int) -> None:
    """Move the manual clock on by MS milliseconds."""
    _show(api.post("/api/clock/advance", {"ms": ms}))
