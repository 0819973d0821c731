"""The `admin` group, and how its commands read their arguments and print their answers."""

import json
import tomllib
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

import click


@click.group()
def admin() -> None:
    """An operator's actions. Each prints the gateway's answer as JSON.

    With a firm's api_token as --token, they reach that firm's own sessions, orders and trades.

    A TARGET is a class, such as XYZ, or a series, such as XYZ270618C00100000.
    """


def echo(answer: object) -> None:
    click.echo(json.dumps(answer, indent=2))


def given(**values: object) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}


def assigned(assignments: Iterable[str], example: str, *, texts: Collection[str] = ()) -> dict[str, Any]:
    """A body from KEY=VALUE arguments, whose keys may have dots. The keys in `texts` are never numbers."""
    body: dict[str, Any] = {}
    for assignment in assignments:
        key, sign, text = assignment.partition("=")
        *tables, last = key.strip().split(".")
        place: Any = body
        for table in tables:
            place = place.setdefault(table, {}) if isinstance(place, dict) else None
        if not sign or not isinstance(place, dict):
            raise click.BadParameter(f"{assignment!r} should be like {example}")
        place[last] = text if last in texts else _value(text)
    return body


def _value(text: str) -> object:
    """As in the settings, though a word needs no quotes. A decimal travels as text, and so stays exact."""
    try:
        return json.loads(json.dumps(tomllib.loads(f"v = {text}", parse_float=Decimal)["v"], default=str))
    except ValueError:
        return text
