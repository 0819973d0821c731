"""Where the commands print their tables and stories."""

import io
import re
import shutil
import sys

import click
from rich.console import Console

_SIZE_OF_A_FILE = (120, 24)
"""Unless the variable COLUMNS says otherwise."""


class _Trimmed(io.StringIO):
    """Standard output, without the spaces that pad a table's lines."""

    def write(self, text: str) -> int:
        click.echo(re.sub(r" +\n", "\n", text), nl=False)
        return len(text)


def screen() -> Console:
    if sys.stdout.isatty():
        return Console(highlight=False)
    width = shutil.get_terminal_size(_SIZE_OF_A_FILE).columns
    return Console(highlight=False, width=width, file=_Trimmed())
