"""`gateway order`."""

import ssl
import sys
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from rich.console import Console

from gateway.cli.wording import describe
from gateway.client import Client, ClientError, ReceiveTimeoutError
from gateway.client.client import TIMES_IN_FORCE
from gateway.errors import GatewayError
from gateway.fix.messages import instrument
from gateway.market.series import ROOT, parse_series
from gateway.settings import demo
from gateway.settings.fix import SessionSettings
from gateway.settings.load import load
from gateway.settings.model import Settings
from gateway.testing.client_options import client_options

_DEMO_SESSION = "BROKER2"
"""BROKER1 is left for the user's own client."""
_REPRICING = {"once": "P", "multiple": "m", "cancel": "R"}
_SELF_TRADE = {
    "newest": "N",
    "oldest": "O",
    "both": "B",
    "smallest": "S",
    "decrement": "D",
    "decrement-leaves": "d",
}


def _tags(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[int, str]:
    parts = [each.partition("=") for each in given]
    for tag, _sign, value in parts:
        if not (tag.isascii() and tag.isdigit() and len(tag) < 9 and value):
            raise click.BadParameter("should be a number, = and a value, such as 7928=NF")
    return {int(tag): value for tag, _sign, value in parts}


@click.command()
@click.argument("side", type=click.Choice(["buy", "sell"], case_sensitive=False))
@click.argument("quantity", type=int)
@click.option(
    "--series",
    default="normal",
    show_default=True,
    help="An OSI symbol, or one of the demo market's: normal, wide, no-bid, no-offer.",
)
@click.option("--price", help="A limit price. Without one, a market order.")
@click.option("--stop", help="A stop price.")
@click.option("--tif", type=click.Choice(list(TIMES_IN_FORCE), case_sensitive=False), help="[default: day]")
@click.option("--id", "cl_ord_id", help="The ClOrdID.  [default: a random one]")
@click.option("--route/--book-only", default=None, help="Whether it may trade with the away quote (9303).")
@click.option("--post-only", is_flag=True, help="Reject it if it would take liquidity (9303=P).")
@click.option(
    "--reprice", type=click.Choice(list(_REPRICING)), help="If it would lock the away quote (9479)."
)
@click.option("--display", type=click.IntRange(1), help="A reserve order's displayed size (111).")
@click.option("--all-or-none", is_flag=True, help="Fill it whole, or not at all (18=G).")
@click.option("--iso", is_flag=True, help="An intermarket sweep order (18=f).")
@click.option("--self-trade", type=click.Choice(list(_SELF_TRADE)), help="Self-trade prevention (7928).")
@click.option(
    "--risk-reset", metavar="LETTERS", help="Reset the firm's risk controls first, such as S (7692)."
)
@click.option("--tag", "tags", multiple=True, callback=_tags, metavar="TAG=VALUE", help="Any other field.")
@click.option(
    "--wait",
    type=click.FloatRange(0, 86_400),
    default=1.5,
    show_default=True,
    help="Stop after this many seconds without a report.",
)
@click.option("--raw", is_flag=True, help="Show each FIX message whole.")
@click.option(
    "--config", type=click.Path(path_type=Path), help="The gateway's settings, for its address and sessions."
)
@click.option(
    "--comp-id", help="The session to log on as.  [default: BROKER2, or the settings' first broker]"
)
@click.option("--host", help="In place of fix.host.")
@click.option("--port", type=click.IntRange(1, 65_535), help="In place of fix.port.")
@click.option("--password", envvar="GATEWAY_PASSWORD", show_envvar=True, help="In place of the session's.")
def order(
    side: str,
    quantity: int,
    series: str,
    price: str | None,
    stop: str | None,
    tif: str | None,
    cl_ord_id: str | None,
    route: bool | None,
    post_only: bool,
    reprice: str | None,
    display: int | None,
    all_or_none: bool,
    iso: bool,
    self_trade: str | None,
    risk_reset: str | None,
    tags: dict[int, str],
    wait: float,
    raw: bool,
    config: Path | None,
    comp_id: str | None,
    host: str | None,
    port: int | None,
    password: str | None,
) -> None:
    """Send one order to a running gateway over FIX, and show its reports.

    It logs on with a sequence reset, so use a session that no other client relies on.
    The exit status is 1 if the order is rejected.
    """
    settings = load(config)
    session = _session(settings, comp_id)
    symbol = demo.series(datetime.now(UTC).date()).get(series.replace("_", "-"), series)
    if not any(map(str.isdigit, symbol)) and not tags:  # with tags, it may be a root
        raise click.BadParameter(
            "should be an OSI symbol, or normal, wide, no-bid or no-offer", param_hint="--series"
        )
    if (post_only and route) or (iso and all_or_none):
        raise click.UsageError("--post-only does not go with --route, nor --iso with --all-or-none")
    instructions: dict[int, object] = {
        9303: "P" if post_only else None if route is None else "R" if route else "B",
        9479: reprice and _REPRICING[reprice],
        111: display,
        18: "G" if all_or_none else "f" if iso else None,
        7928: self_trade and f"{_SELF_TRADE[self_trade]}F",
        7692: risk_reset,
    }
    try:
        with ExitStack() as stack:
            options = client_options(session, Path(stack.enter_context(TemporaryDirectory())))
            if password:
                options["password"] = password
            if session.dialect == "cboe_strict":
                instructions |= _as_cboe_requires(symbol)
            client = Client(
                host or settings.fix.host,
                port or settings.fix.port,
                session.comp_id,
                target_comp_id=settings.fix.comp_id,
                tls=_trusting(settings.fix.tls.cert) if settings.fix.tls else None,
                **options,
            )
            stack.enter_context(client)
            fields = instructions | tags
            sent = client.order(
                symbol,
                side,
                quantity,
                price,
                stop=stop,
                time_in_force=tif,
                cl_ord_id=cl_ord_id,
                fields=fields,
            )
            click.echo(f"{session.comp_id} sent ClOrdID {sent} in {symbol}")
            accepted = _follow(client, sent, wait, raw, cancel_on_disconnect=session.cancel_on_disconnect)
    except (ClientError, ValueError) as error:
        raise GatewayError(str(error)) from None
    sys.exit(0 if accepted else 1)


def _session(settings: Settings, comp_id: str | None) -> SessionSettings:
    known = {each.comp_id: each for each in settings.fix.sessions if each.role != "drop_copy"}
    if comp_id is not None:
        return known.get(comp_id) or SessionSettings.model_construct(comp_id=comp_id)
    if not known:
        raise GatewayError("the settings have no session that may send orders")
    brokers = [each for each in known.values() if each.role == "broker"]
    return known.get(_DEMO_SESSION) or (brokers or list(known.values()))[0]


def _as_cboe_requires(symbol: str) -> dict[int, object]:
    """An opening customer order, with its series in parts."""
    parts = (
        {} if ROOT.fullmatch(symbol) else instrument.fields_for(parse_series(symbol).symbol, instrument.PARTS)
    )
    return {int(tag): value for tag, value in parts.items() if tag != "541"} | {21: None, 47: "C", 77: "O"}


def _trusting(certificate: Path) -> ssl.SSLContext:
    """The gateway's own certificate is pinned, so its name need not match."""
    context = ssl.create_default_context(cafile=certificate)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def _follow(client: Client, cl_ord_id: str, wait: float, raw: bool, *, cancel_on_disconnect: str) -> bool:
    """Returns whether the order was accepted."""
    console = Console(highlight=False, soft_wrap=True)
    messages = client.sync()
    with suppress(ReceiveTimeoutError, KeyboardInterrupt):
        while True:
            message = messages.pop(0) if messages else client.receive(wait)
            if message.get(11, cl_ord_id) != cl_ord_id:
                continue
            console.print(str(message) if raw else describe(message), markup=False)
            if message.get(151, "0") == "0":
                return message.get(39, "8") != "8"
    at_logout = f', but the session has cancel_on_disconnect = "{cancel_on_disconnect}"'
    console.print(f"The order is still open{'' if cancel_on_disconnect == 'none' else at_logout}.")
    return True
