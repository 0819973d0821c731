"""Calls a running gateway's HTTP API, for the commands that need one."""

import functools
import os
from collections.abc import Callable
from typing import Any

import click

from gateway.http_client import Api
from gateway.settings.addresses import reachable


def _default_url() -> str:
    host = reachable(os.environ.get("GATEWAY_HTTP__HOST", "127.0.0.1"))
    return f"http://{f'[{host}]' if ':' in host else host}:{os.environ.get('GATEWAY_HTTP__PORT', '8080')}"


def api_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds --url and --token to a command, which gets an `Api` as its argument `api`."""

    @click.option(
        "--url",
        envvar="GATEWAY_URL",
        default=_default_url,
        show_default="http://127.0.0.1:8080",
        help="The gateway's HTTP address.",
    )
    @click.option(
        "--token",
        envvar="GATEWAY_HTTP__TOKEN",
        show_envvar=True,
        help="Its http.token, or your firm's api_token.",
    )
    @functools.wraps(command)
    def with_api(*args: Any, url: str, token: str | None, **kwargs: Any) -> None:
        with Api(url, token) as api:
            command(*args, api=api, **kwargs)

    return with_api


__all__ = ["Api", "api_options"]
