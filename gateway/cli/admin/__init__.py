"""`gateway admin`: an operator's or a firm's actions, through a running gateway's HTTP API."""

from gateway.cli.admin import market, orders, sessions
from gateway.cli.admin.group import admin

__all__ = ["admin", "market", "orders", "sessions"]
