"""`gateway admin`: FIX sessions, their messages and their faults."""

import click

from gateway.cli.admin.group import admin, assigned, echo, given
from gateway.cli.api import api_options
from gateway.http_client import Api, segment

_SECRETS = ("password", "api_token")


def _path(comp_id: str) -> str:
    return f"/api/sessions/{segment(comp_id)}"


@admin.command()
@api_options
def sessions(api: Api) -> None:
    """Show the FIX sessions and their sequence numbers."""
    echo(api.get("/api/sessions"))


@admin.command()
@click.argument("comp_id")
@click.option("--next-in", type=int, help="The next MsgSeqNum that the gateway expects.")
@click.option("--next-out", type=int, help="The next that it sends.")
@api_options
def sequence(api: Api, comp_id: str, **numbers: object) -> None:
    """Set the sequence numbers of a session that is not logged on."""
    echo(api.put(f"{_path(comp_id)}/sequence", given(**numbers)))


@admin.command()
@click.argument("comp_id")
@api_options
def logout(api: Api, comp_id: str) -> None:
    """Log a session out."""
    echo(api.post(f"{_path(comp_id)}/logout"))


@admin.group()
def session() -> None:
    """Add, change, show or remove a FIX session while the gateway runs."""


def _session_keys(assignments: tuple[str, ...]) -> dict[str, object]:
    """`KEY=` gives a key its default. A secret of `-` is asked for, to keep it out of the shell's history."""
    keys = assigned(assignments, "version=FIX.4.4", texts=("firm", *_SECRETS))
    for key in _SECRETS:
        if keys.get(key) == "-":
            keys[key] = click.prompt(key, hide_input=True, err=True)
    for key in ("copies", "allowed_addresses"):
        if isinstance(text := keys.get(key), str) and text:
            keys[key] = text.split(",")
    return {key: None if value == "" else value for key, value in keys.items()}


@session.command("add")
@click.argument("comp_id")
@click.argument("assignments", nargs=-1, metavar="[KEY=VALUE]...")
@api_options
def add_session(api: Api, comp_id: str, assignments: tuple[str, ...]) -> None:
    """Add a session, with keys of [[fix.sessions]], such as firm=ACME version=FIX.4.4.

    password=- or api_token=- asks for the secret. A list has commas: copies=ACME1,ACME2.
    """
    echo(api.post("/api/sessions", _session_keys(assignments) | {"comp_id": comp_id}))


@session.command("change")
@click.argument("comp_id")
@click.argument("assignments", nargs=-1, required=True, metavar="KEY=VALUE...")
@api_options
def change_session(api: Api, comp_id: str, assignments: tuple[str, ...]) -> None:
    """Change a session's keys. KEY= with no value gives one its default."""
    echo(api.patch(_path(comp_id), _session_keys(assignments)))


@session.command("show")
@click.argument("comp_id")
@api_options
def show_session(api: Api, comp_id: str) -> None:
    """Show a session and its settings."""
    echo(api.get(_path(comp_id)))


@session.command("remove")
@click.argument("comp_id")
@api_options
def remove_session(api: Api, comp_id: str) -> None:
    """Remove a session. Its client is logged out, and its open orders are cancelled."""
    echo(api.delete(_path(comp_id)))


@session.command()
@click.argument("comp_id")
@api_options
def quickfix(api: Api, comp_id: str) -> None:
    """Print a QuickFIX settings file for the session's client."""
    click.echo(api.request("GET", f"{_path(comp_id)}/quickfix.cfg").text, nl=False)


@admin.command("refused-logons")
@click.option("--comp-id", help="Only this client's.")
@click.option("--limit", default=20, show_default=True)
@api_options
def refused_logons(api: Api, **filters: object) -> None:
    """Show the latest refused logons, with their reasons."""
    echo(api.get("/api/refused-logons", params=given(**filters)))


@admin.command()
@click.argument("comp_id")
@click.argument("words", nargs=-1)
@click.option("--limit", default=20, show_default=True)
@click.option("--log", "as_log", is_flag=True, help="Print all that is held, as a QuickFIX message log.")
@api_options
def messages(api: Api, comp_id: str, words: tuple[str, ...], limit: int, as_log: bool) -> None:
    """Show a session's latest FIX messages, or those with all the WORDS, such as 35=8 11=order-7."""
    if not as_log:
        echo(api.get(f"{_path(comp_id)}/messages", params={"q": " ".join(words), "limit": limit}))
    elif words:
        raise click.UsageError("--log prints every message, and takes no WORDS")
    else:
        click.echo(api.request("GET", f"{_path(comp_id)}/messages.log").content, nl=False)


@admin.command()
@click.argument("comp_id", required=False)
@click.argument("assignments", nargs=-1, metavar="[KEY=VALUE]...")
@click.option(
    "--clear", is_flag=True, help="Clear the session's faults or, with no COMP_ID, every session's."
)
@api_options
def faults(api: Api, comp_id: str | None, assignments: tuple[str, ...], clear: bool) -> None:
    """Show, inject or clear a session's faults.

    \b
    delay_ms=200 jitter_ms=50   delay each message
    drop.next=2                 also duplicate and garble
    drop.share=0.1 seed=7       a seeded share of the reports
    reject_next=1               reject new orders
    hold_pending=true           hold requests in pending states
    hold_reports=true           write nothing to the client
    disconnect=true             drop the connection
    """
    if (clear and assignments) or not (clear or comp_id):
        raise click.UsageError("give a COMP_ID and any faults, or --clear with or without a COMP_ID")
    path = f"{_path(comp_id)}/faults" if comp_id else "/api/faults"
    if assignments:
        echo(api.put(path, assigned(assignments, "drop.next=2")))
    else:
        echo(api.delete(path) if clear else api.get(path))
