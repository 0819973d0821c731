"""`gateway dictionary`."""

from typing import TextIO

import click

from gateway.fix.dialects import cboe_port_dictionary
from gateway.fix.dialects.dictionary import accepted


@click.command()
@click.option("--version", type=click.Choice(["FIX.4.2", "FIX.4.4"]), default="FIX.4.2", show_default=True)
@click.option("--dialect", type=click.Choice(["cboe", "cboe_strict"]), default="cboe", show_default=True)
@click.option(
    "--out", type=click.File("w", encoding="utf-8"), default="-", help="A file, in place of standard output."
)
def dictionary(version: str, dialect: str, out: TextIO) -> None:
    """Write the QuickFIX dictionary that the gateway accepts: the stock one, with Cboe's tags and values.

    A client needs it only for a Cboe dialect. That of cboe_strict describes Cboe's port instead.
    """
    if dialect == "cboe_strict" and version != "FIX.4.2":
        raise click.UsageError("cboe_strict is FIX.4.2 only")
    out.write(accepted(version) if dialect == "cboe" else cboe_port_dictionary.text())
