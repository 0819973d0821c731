"""`gateway admin`: classes, series, the clock, and the gateway as a whole."""

import click

from gateway.cli.admin.group import admin, assigned, echo, given
from gateway.cli.api import api_options
from gateway.http_client import Api, segment
from gateway.market.series import ROOT


def _path(target: str) -> str:
    is_class = ROOT.fullmatch(target.upper())
    return f"/api/classes/{target.upper()}" if is_class else f"/api/series/{segment(target)}"


@admin.command()
@click.argument("target", required=False)
@api_options
def show(api: Api, target: str | None) -> None:
    """Show a class, a series or, with no TARGET, the gateway."""
    echo(api.get(_path(target) if target else "/api/status"))


@admin.command()
@click.argument("target")
@api_options
def halt(api: Api, target: str) -> None:
    """Halt a class or a series. Its orders queue."""
    echo(api.post(f"{_path(target)}/halt"))


@admin.command()
@click.argument("target")
@api_options
def resume(api: Api, target: str) -> None:
    """End a halt. Each series reopens with an auction."""
    echo(api.post(f"{_path(target)}/resume"))


@admin.command("open")
@click.argument("target")
@api_options
def force_open(api: Api, target: str) -> None:
    """Force open what is waiting for a narrower market."""
    echo(api.post(f"{_path(target)}/open"))


@admin.command("list")
@click.argument("series")
@click.option(
    "--quote", "quotes", multiple=True, help='A house quote, such as "10@2.00 x 10@2.10". May be repeated.'
)
@api_options
def list_series(api: Api, series: str, quotes: tuple[str, ...]) -> None:
    """List a series, or change its house quotes."""
    echo(api.put(f"/api/series/{segment(series)}", {"quotes": quotes or None}))


@admin.command("set")
@click.argument("name", metavar="CLASS")
@click.argument("assignments", nargs=-1, required=True, metavar="KEY=VALUE...")
@api_options
def set_parameters(api: Api, name: str, assignments: tuple[str, ...]) -> None:
    """Change a class's parameters, such as drill_through.buffer=0.25 or wide_market.enabled=false."""
    echo(
        api.patch(
            f"/api/classes/{segment(name)}/parameters", assigned(assignments, "drill_through.buffer=0.25")
        )
    )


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
    echo(api.put(f"/api/series/{segment(series)}/away", given(**values)))


@admin.command()
@click.argument("ms", type=click.IntRange(0))
@api_options
def advance(api: Api, ms: int) -> None:
    """Move the manual clock on by MS milliseconds."""
    echo(api.post("/api/clock/advance", {"ms": ms}))


@admin.command()
@click.option("--firm", help="Only this firm's orders and sequence numbers. A firm's token implies it.")
@api_options
def reset(api: Api, firm: str | None) -> None:
    """Return the market, or one firm, to the configured start. Certification results stay."""
    echo(api.post("/api/reset", given(firm=firm)))


@admin.command()
@click.option("--level", type=click.Choice(["debug", "info", "warning", "error"]))
@click.option("--orders", type=click.Choice(["all", "notable", "none"]), help="Which lines about orders.")
@click.option("--wire/--no-wire", default=None, help="Each session's raw FIX log.")
@click.option("--fix-messages/--no-fix-messages", default=None, help="Each FIX message as a line of the log.")
@api_options
def log(api: Api, **values: object) -> None:
    """Show what is logged, or change it until the gateway stops."""
    changes = given(**values)
    echo(api.patch("/api/log", changes) if changes else api.get("/api/log"))


@admin.command()
@click.argument("firm", required=False)
@click.argument("assignments", nargs=-1, metavar="[KEY=VALUE]...")
@click.option(
    "--reset", "resets", is_flag=True, help="Lift FIRM's trips and lockouts, and zero its counters."
)
@click.option("--underlying", metavar="CLASS", help="Reset this class alone.")
@api_options
def risk(
    api: Api, firm: str | None, assignments: tuple[str, ...], resets: bool, underlying: str | None
) -> None:
    """Show, replace or reset firms' risk controls.

    Keys replace all of FIRM's controls: max_notional=50000 'limits=[{volume = 500, window_ms = 1000}]'.
    """
    if (resets and (firm is None or assignments)) or (underlying and not resets):
        raise click.UsageError("a reset is: gateway admin risk FIRM --reset [--underlying CLASS]")
    scope = given(firm=firm, underlying=underlying)
    if firm and assignments:
        echo(api.put(f"/api/risk/{segment(firm)}", assigned(assignments, "max_notional=50000")))
    else:
        echo(api.post("/api/risk/reset", scope) if resets else api.get("/api/risk", params=scope))
