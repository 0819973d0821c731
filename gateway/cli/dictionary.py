"""`gateway dictionary`."""

from typing import TextIO

import click

from gateway.fix.dialects.dictionary import accepted


@click.command()
@click.option("--version", type=click.Choice(["FIX.4.2", "FIX.4.4"]), default="FIX.4.2", show_default=True)
@click.option(
    "--out", type=click.File("w", encoding="utf-8"), default="-", help="A file, in place of standard output."
)
def dictionary(version: str, out: TextIO) -> None:
    """Write the QuickFIX dictionary that the gateway accepts: the stock one, with Cboe's tags and values.

    A client needs it only for the cboe dialect.
    """
    out.write(accepted(version))
