"""`gateway replay`: which of a broker's logged requests would be rejected or protected."""

import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO, get_args

import click
from msgspec.structs import asdict

from gateway.cli.lint_input import NoFixError, Progress, log_argument, messages_with_progress, printable
from gateway.errors import GatewayError
from gateway.http_client import Api, ApiError
from gateway.replay.connection import Connection
from gateway.replay.listing import Listing
from gateway.replay.player import Outcome, Player
from gateway.replay.script import Script
from gateway.replay.setup import setup_for
from gateway.settings.document import SettingsError
from gateway.settings.fix import SessionSettings
from gateway.testing.launch import launch

_DIALECTS = get_args(SessionSettings.model_fields["dialect"].annotation)
_REQUESTS = {"D": "order", "F": "cancel", "G": "replace", "q": "mass cancel"}
_RESULTS = ("rejected", "protected", "cancelled")


@click.command()
@log_argument
@click.option("--chain", "chains", multiple=True, type=click.File("rb"), help="Quotes. May be repeated.")
@click.option(
    "--config", type=click.Path(path_type=Path), help="Settings: venue, hours, classes, risk, sessions."
)
@click.option(
    "--dialect", type=click.Choice(_DIALECTS), help="[default: cboe_strict for a log of Cboe's port]"
)
@click.option("--json", "as_json", is_flag=True, help="Write one JSON object.")
def replay(
    file: BufferedReader,
    chains: tuple[BinaryIO, ...],
    config: Path | None,
    dialect: str | None,
    as_json: bool,
) -> None:
    """Send the orders, cancels and replaces of a FIX log through a gateway of its own, and say which would be
    rejected or protected, and why. FILE is read as `gateway lint` reads it.

    The exit status is 0 if none would be, 1 if some would, and 2 if the replay could not be made.
    """
    try:
        with ExitStack() as stack:
            script = Script(messages_with_progress(file), stack.enter_context(tempfile.TemporaryFile()))
            if not script.messages:
                raise NoFixError(file)
            if not script.requests:
                raise GatewayError(f"{file.name} holds no order, cancel or replace")
            setup = setup_for(script, config, dialect)
            gateway = stack.enter_context(launch(setup.toml))
            assumptions = [*setup.assumptions, *(_load(gateway.api, chain) for chain in chains)]
            connections = {}
            for number, session in setup.sessions.items():
                connection = Connection(gateway.fix_port, session["comp_id"], session["version"])
                connections[number] = stack.enter_context(closing(connection))
                connection.log_on()
            listing = Listing(gateway.api)
            player = Player(script, connections, listing)
            _show(_with_progress(player, script.requests), file.name, as_json)
    except SettingsError:
        raise
    except (GatewayError, OSError) as error:
        click.echo(f"Error: {printable(str(error))}", err=True)
        sys.exit(2)
    _summarise(player, assumptions + _market_assumptions(listing), as_json)
    sys.exit(1 if player.counts else 0)


def _load(api: Api, chain: BinaryIO) -> str:
    try:
        loaded = api.post("/api/chains", content=chain.read())
    except ApiError as error:
        raise SettingsError(*(f"{chain.name}: {line}" for line in str(error).splitlines())) from None
    if not loaded["listed"]:
        raise GatewayError(f"every series in {chain.name} had expired by the time of the log's first request")
    return f"{chain.name} quotes {loaded['listed']:,} series. The quotes never move, and return after a fill."


def _market_assumptions(listing: Listing) -> list[str]:
    found = []
    if listing.unquoted:
        found.append(
            f"{len(listing.unquoted):,} series had no quotes, so their books held only the log's orders."
            " Give --chain or --config to check prices against a market."
        )
    if names := ", ".join(listing.bare_classes):
        found.append(f"Wide market protection was off in classes without quotes: {names}.")
    return found


def _with_progress(player: Player, total: int) -> Iterator[Outcome]:
    with closing(Progress()) as progress:
        for outcomes in player.play():
            progress.show(f"Sent {player.sent:,} of {total:,} requests")
            if outcomes:
                progress.close()
            yield from outcomes


def _show(outcomes: Iterator[Outcome], name: str, as_json: bool) -> None:
    if as_json:
        click.echo('{"outcomes": [', nl=False)
    for index, each in enumerate(outcomes):
        if as_json:
            click.echo(f"{',' if index else ''}\n{json.dumps(asdict(each))}", nl=False)
        else:
            request = f"{_REQUESTS[each.msg_type]} {each.cl_ord_id}" + (
                f" in {each.series}" if each.series else ""
            )
            click.echo(printable(f"{name}:{each.line}: {each.result}: {request}"))
            click.secho(printable(f"    {each.text}"), dim=True)


def _summarise(player: Player, assumptions: list[str], as_json: bool) -> None:
    counts = {result: player.counts[result] for result in _RESULTS}
    if as_json:
        click.echo("\n], " + json.dumps({"requests": player.sent, **counts, "assumptions": assumptions})[1:])
        return
    results = ", ".join(f"{count:,} {result}" for result, count in counts.items())
    click.echo(f"Requests: {player.sent:,} sent, {results}.\nAssumed:")
    for assumption in assumptions:
        click.echo(printable(f"  {assumption}"))
