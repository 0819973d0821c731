"""`gateway chain`: list the series in an option chain on a running gateway."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, BinaryIO

import click
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress

from gateway.cli.api import Api, api_options
from gateway.errors import GatewayError
from gateway.http_client import ApiError

_POLL_SECONDS = 0.2
_STAGES = {"reading": "Reading rows", "listing": "Listing series"}
_COUNTS = {
    "without_bid": "Without a bid",
    "without_offer": "Without an offer",
    "rounded": "Widened to the class's ticks",
    "expired": "Expired, and skipped",
}


@click.group()
def chain() -> None:
    """List the series in an option chain."""


@chain.command()
@click.argument("file", type=click.File("rb"))
@api_options
def load(file: BinaryIO, api: Api) -> None:
    """List the series in FILE, with house quotes: Cboe's quote table or JSON, or a CSV of series."""
    with ThreadPoolExecutor(1) as pool:
        loading = pool.submit(api.post, "/api/chains", content=file.read())
        _show_progress(api, loading)
    try:
        summary = loading.result()
    except ApiError as error:
        if error.code != "bad_chain":
            raise
        raise GatewayError(f"nothing was listed from {file.name}:\n{error}") from None
    classes = f" in {', '.join(summary['classes'])}" if summary["classes"] else ""
    click.echo(f"Listed {summary['listed']:,} series{classes}.")
    for key, label in _COUNTS.items():
        if summary[key]:
            click.echo(f"{label}: {summary[key]:,}")
    if summary.get("warning"):
        click.echo(f"Warning: {summary['warning']}.", err=True)


def _show_progress(api: Api, loading: Future[Any]) -> None:
    """A bar on a terminal, and lines anywhere else. If the gateway is lost, the load itself says so."""
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("Sending", total=None)
    with bar, suppress(GatewayError):
        while wait([loading], _POLL_SECONDS).not_done:
            now = api.get("/api/chains/progress")
            if now["total"]:
                stage = _STAGES[now["stage"]]
                bar.update(task, description=stage, completed=now["done"], total=now["total"])
                if not console.is_terminal:
                    click.echo(f"{stage}: {now['done']:,} of {now['total']:,}", err=True)
