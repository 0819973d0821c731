"""`gateway scenario`: play a market offline, with and without a protection."""

import json

import click

from gateway.cli.screen import screen
from gateway.explain import render
from gateway.scenario import model, output
from gateway.scenario.play import PROTECTIONS, play
from gateway.settings.document import SettingsError

_ALIASES = {"no_bid": "no_bid_offer", "no_offer": "no_bid_offer"}


class _Protection(click.Choice[str]):
    """Also takes hyphens, and the codes that reports carry."""

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        name = value.lower().replace("-", "_")
        return super().convert(_ALIASES.get(name, name), param, ctx)


@click.group()
def scenario() -> None:
    """Play a scenario offline, with and without a protection."""


@scenario.command("list")
def list_shipped() -> None:
    """List the scenarios that come with the gateway."""
    for name, path in model.shipped().items():
        click.echo(f"{name:<14}{model.load(str(path)).title}")


@scenario.command()
@click.argument("name", type=click.Choice(list(model.shipped())), metavar="NAME")
def show(name: str) -> None:
    """Print a shipped scenario's file, as a start for your own."""
    click.echo(model.shipped()[name].read_text(encoding="utf-8"), nl=False)


@scenario.command()
@click.argument("file")
@click.option(
    "--without",
    multiple=True,
    type=_Protection(PROTECTIONS),
    help="Also play it with this protection off, and compare the fills. May be repeated.",
)
@click.option("--explain", "explained", metavar="ID", help="Tell this order's story, not the timeline.")
@click.option("--json", "as_json", is_flag=True, help="Print each order's story as JSON.")
def run(file: str, without: tuple[str, ...], explained: str | None, as_json: bool) -> None:
    """Play FILE: a scenario in TOML, or the name of a shipped one. No gateway need be running."""
    without = tuple(dict.fromkeys(without))
    try:
        script = model.load(file)
        played, bare = play(script), play(script, without) if without else None
    except SettingsError as error:
        click.echo(str(error), err=True)
        raise SystemExit(2) from None
    for warning in script.warnings():
        click.echo(f"Warning: {warning}", err=True)
    if explained is not None and explained not in played.orders:
        known = ", ".join(played.orders) or "none"
        raise click.BadParameter(f"the scenario's orders are {known}", param_hint="--explain")
    if as_json:
        click.echo(json.dumps(output.as_json(script, played, bare, without), indent=2))
        return
    console = screen()
    console.print(output.heading(script))
    console.print(output.timeline(played) if explained is None else render(played.story(explained)))
    console.print()
    console.print(output.fills(played, bare, without))
    for name in without:
        if not getattr(script.rules(), name).enabled:
            console.print(f"The scenario itself has {name} off.")
