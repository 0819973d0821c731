"""`gateway check-config`."""

import time
from pathlib import Path

import click

from gateway.certification import catalogue
from gateway.chain.listing import plan
from gateway.chain.reader import ChainError, read_chain
from gateway.errors import GatewayError
from gateway.fix.session.acceptor import tls_context
from gateway.market.commands import DefineClass
from gateway.market.market import Market
from gateway.market.rules.venues import VENUES
from gateway.market.times import time_of
from gateway.service.reconcile import chain_mistakes
from gateway.settings.document import SettingsError
from gateway.settings.load import load
from gateway.settings.model import Settings


@click.command("check-config")
@click.argument("file", type=click.Path(path_type=Path))
def check_config(file: Path) -> None:
    """Check FILE, with the environment's overrides and the files that it names.

    The exit status is 0, or 2 with every mistake under its key. A warning does not change it.
    """
    settings = load(file)
    for name, each in settings.classes.items():
        for key, text in each.warnings(name, VENUES[settings.venue]):
            click.echo(f"Warning: classes.{name}.{key}: {text}", err=True)
    mistakes = _check_chains(settings)
    try:
        catalogue.load(settings.certification.catalogues)
    except SettingsError as error:
        mistakes += error.mistakes
    try:
        if settings.fix.tls is not None:
            tls_context(settings.fix.tls)
    except GatewayError as error:
        mistakes.append(str(error))
    if mistakes:
        raise SettingsError(*mistakes)
    sessions = ", ".join(session.comp_id for session in settings.fix.sessions) or "none"
    classes = ", ".join(settings.classes) or "none"
    click.echo(f"{file} is valid. Venue: {settings.venue}. Sessions: {sessions}. Classes: {classes}.")


def _check_chains(settings: Settings) -> list[str]:
    clock = settings.clock
    now = time_of(clock.start) if clock.start and clock.mode == "manual" else time.time_ns()
    market = Market(VENUES[settings.venue], settings.hours, now)
    for name, each in settings.classes.items():
        market.apply(
            DefineClass(name, each.all_roots(name, settings.classes), each.rules(name, market.venue))
        )
    mistakes = []
    for name, each in settings.classes.items():
        try:
            if each.chain is not None:
                planned = plan(read_chain(each.chain.read_bytes()), market, name)
                if planned.warning:
                    click.echo(f"Warning: classes.{name}.chain: {planned.warning}", err=True)
        except (OSError, ChainError) as error:
            mistakes += chain_mistakes(name, error)
    return mistakes
