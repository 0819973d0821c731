"""`gateway run`."""

import sys
from pathlib import Path

import click
import uvloop

from gateway.cli import lifecycle
from gateway.service.wiring import Service
from gateway.settings.load import load
from gateway.telemetry import logs

_SERIES_SHOWN = 6


@click.command()
@click.option(
    "--config", type=click.Path(path_type=Path), help="A settings file. Without one, a demo market."
)
@click.option(
    "--data-dir", type=click.Path(path_type=Path), help="Where the journal is kept.  [default: gateway-data]"
)
def run(config: Path | None, data_dir: Path | None) -> None:
    """Run the gateway until Ctrl-C or SIGTERM. The log goes to standard output."""
    settings = load(config)
    settings.data_dir = data_dir or settings.data_dir
    logs.configure(settings.log)
    greets = config is None or sys.stderr.isatty()
    if not uvloop.run(lifecycle.run(settings, _greet if greets else lambda _: None)):
        sys.exit(1)


def _greet(service: Service) -> None:
    """On standard error, so that standard output holds the log alone."""
    settings, books = service.settings, service.market.books
    fix, mqtt, http = settings.fix, settings.mqtt, settings.http
    lines = [
        f"\nThe gateway is running with {settings.venue}'s rules. Ctrl-C stops it.\n",
        f"  FIX      {fix.host}:{fix.port}, TargetCompID {fix.comp_id}",
        *(f"           SenderCompID {s.comp_id:<10} {s.version}  {s.role}" for s in fix.sessions),
        f"  MQTT     {mqtt.host}:{mqtt.port}, topics {mqtt.prefix}/#",
        f"  Console  http://{http.host}:{http.port}/",
    ]
    for number, symbol in enumerate(sorted(books)[:_SERIES_SHOWN]):
        lines.append(f"  {'' if number else 'Series':<8} {symbol}  {books[symbol].nbbo()}")
    if len(books) > _SERIES_SHOWN:
        lines.append(f"           and {len(books) - _SERIES_SHOWN:,} more")
    lines.append(f"\nIn another terminal, try: {_command()} order buy 40\n")
    click.echo("\n".join(lines), err=True)


def _command() -> str:
    """As it was typed, since `.venv/bin` may not be on the path."""
    path = Path(sys.argv[0])
    if path.name != "gateway":
        return "gateway"
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
