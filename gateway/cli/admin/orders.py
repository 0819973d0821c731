"""`gateway admin`: orders and trades."""

import click

from gateway.cli.admin.group import admin, echo, given
from gateway.cli.api import api_options
from gateway.http_client import Api


@admin.command()
@click.option("--status", type=click.Choice(["open", "closed", "rejected", "all"]), help="[default: open]")
@click.option("--comp-id", help="Only this client's.")
@click.option("--cl-ord-id", help="Only those with this ClOrdID.")
@click.option("--series", help="Only those in this series.")
@click.option("--limit", default=100, show_default=True)
@api_options
def orders(api: Api, **filters: object) -> None:
    """Show orders, latest first."""
    echo(api.get("/api/orders", params=given(**filters)))


@admin.command()
@click.argument("series")
@click.argument("side", type=click.Choice(["buy", "sell"]))
@click.argument("quantity", type=int)
@click.argument("price", required=False)
@click.option("--comp-id", help="Enter it as this session's, which gets its reports. [default: the house]")
@click.option("--cl-ord-id")
@click.option("--stop", "stop_price", metavar="PRICE")
@click.option("--tif", "time_in_force", help="day, gtc, ioc, fok, at_open or at_close. [default: day]")
@click.option("--capacity", help="As in tag 47. [default: F]")
@api_options
def order(api: Api, **ticket: object) -> None:
    """Play the other side with an order. With no PRICE, it is a market order."""
    echo(api.post("/api/orders", given(**ticket)))


@admin.command()
@click.argument("order_id", type=click.IntRange(0))
@click.option("--quantity", type=int, help="[default: all that is open]")
@click.option("--price", help="[default: the order's own]")
@api_options
def fill(api: Api, order_id: int, **values: object) -> None:
    """Fill or partly fill an order by its OrderID (37), against the house."""
    echo(api.post(f"/api/orders/{order_id}/fill", given(**values)))


@admin.command()
@click.argument("order_id", type=click.IntRange(0))
@api_options
def cancel(api: Api, order_id: int) -> None:
    """Cancel an order by its OrderID (37)."""
    echo(api.post(f"/api/orders/{order_id}/cancel"))


@admin.command()
@click.option("--comp-id", help="Only this client's.")
@click.option(
    "--certification", is_flag=True, help="Those of certification, in place of the public market's."
)
@click.option("--limit", default=20, show_default=True)
@api_options
def trades(api: Api, **filters: object) -> None:
    """Show the latest trades, with their ids."""
    echo(api.get("/api/trades", params=given(**filters)))


@admin.command()
@click.argument("trade_id", type=click.IntRange(0))
@api_options
def bust(api: Api, trade_id: int) -> None:
    """Bust a trade."""
    echo(api.post(f"/api/trades/{trade_id}/bust"))


@admin.command()
@click.argument("trade_id", type=click.IntRange(0))
@click.option("--price")
@click.option("--size", type=int, help="It can only be cut.")
@api_options
def correct(api: Api, trade_id: int, **values: object) -> None:
    """Correct a trade's price or size."""
    echo(api.post(f"/api/trades/{trade_id}/correct", given(**values)))
