"""`gateway init`."""

import shlex
from importlib import resources
from pathlib import Path

import click

from gateway.errors import GatewayError


@click.command()
@click.argument("file", type=click.Path(allow_dash=True, path_type=Path), default="gateway.toml")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
def init(file: Path, force: bool) -> None:
    """Write a commented settings file to FILE: gateway.toml by default, or - for standard output."""
    text = resources.files("gateway.settings").joinpath("starter.toml").read_text(encoding="utf-8")
    if str(file) == "-":
        click.echo(text, nl=False)
        return
    if file.is_dir():
        file /= "gateway.toml"
    try:
        with file.open("w" if force else "x", encoding="utf-8") as out:
            out.write(text)
    except FileExistsError:
        raise GatewayError(f"{file} exists already: name another file, or replace it with --force") from None
    except OSError as error:
        raise GatewayError(f"cannot write {file}: {error.strerror}") from None
    click.echo(f"Wrote {file}. Start the gateway with: gateway run --config {shlex.quote(str(file))}")
