"""The `gateway` command. Each subcommand is imported only when it is run, since some are slow to load."""

import importlib
import sys

import click

from gateway.errors import GatewayError
from gateway.settings.document import SettingsError

_COMMANDS = {
    "run": "Run the gateway.",
    "init": "Write a commented settings file.",
    "check-config": "Check a settings file, and name every mistake.",
    "demo": "Play Cboe's four worked examples over FIX, step by step.",
    "order": "Send one order, and show its reports.",
    "watch": "Follow what the gateway publishes on MQTT.",
    "explain": "Tell why an order did what it did.",
    "scenario": "Play a scenario offline, with or without a protection.",
    "certify": "Certify a broker's FIX client.",
    "lint": "Check a FIX log, with no gateway running.",
    "replay": "Say which of a FIX log's orders would be rejected or protected.",
    "chain": "List the series in an option chain.",
    "admin": "Halt, resume, list, cancel, bust, and other operator's actions.",
    "dictionary": "Write the FIX dictionary that the gateway accepts.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(importlib.import_module(f"gateway.cli.{name}"), name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="fix-options-gateway")
def gateway() -> None:
    """A FIX order gateway that behaves like a Cboe options exchange. Not affiliated with Cboe."""


def main() -> None:
    try:
        gateway(prog_name="gateway")
    except SettingsError as error:
        for mistake in error.mistakes:
            click.echo(f"Error: {mistake}", err=True)
        sys.exit(2)
    except GatewayError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(1)
