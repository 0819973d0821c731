"""`gateway watch`."""

import asyncio
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import aiomqtt
import click

from gateway.cli.wording import market
from gateway.errors import GatewayError
from gateway.mqtt.client import connect
from gateway.settings.load import load
from gateway.settings.mqtt import MqttSettings

_USUAL_TOPICS = ("status", "executions/+", "md/+/bbo", "md/+/trades", "md/+/status")
_RETRY_SECONDS = 1


@click.command()
@click.argument("topics", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print each message whole, as a line of JSON.")
@click.option("--count", type=click.IntRange(1), help="Stop after this many messages.")
@click.option(
    "--config", type=click.Path(path_type=Path), help="The gateway's settings, for its MQTT broker."
)
@click.option("--host", help="In place of mqtt.host.")
@click.option("--port", type=click.IntRange(1, 65_535), help="In place of mqtt.port.")
def watch(
    topics: tuple[str, ...],
    as_json: bool,
    count: int | None,
    config: Path | None,
    host: str | None,
    port: int | None,
) -> None:
    """Follow MQTT until Ctrl-C. TOPICS are below the prefix, such as 'executions/BROKER1' or 'md/+/depth'.

    With none, it shows the status, execution reports, best prices, trades and trading states.
    """
    settings = load(config).mqtt
    settings.host, settings.port = host or settings.host, port or settings.port
    try:
        filters = [aiomqtt.Wildcard(f"{settings.prefix}/{topic}").value for topic in topics or _USUAL_TOPICS]
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="TOPICS") from None
    with suppress(KeyboardInterrupt):
        asyncio.run(_follow(settings, filters, as_json, count))


async def _follow(settings: MqttSettings, filters: list[str], as_json: bool, count: int | None) -> None:
    address, shown, was_connected = f"{settings.host}:{settings.port}", 0, False
    while True:
        connected = False
        try:
            async with connect(settings) as client:
                await client.subscribe([(each, 1) for each in filters])
                connected = was_connected = True
                click.echo(f"Watching {address}. Ctrl-C stops.", err=True)
                async for message in client.messages:
                    click.echo(_line(message.topic.value, message.payload, settings.prefix, as_json))
                    shown += 1
                    if shown == count:
                        return
        except aiomqtt.MqttError as error:
            if not was_connected:
                raise GatewayError(f"no MQTT broker takes us at {address}: {error}") from None
            if connected:
                click.echo(f"Lost {address}; trying again.", err=True)
        await asyncio.sleep(_RETRY_SECONDS)


def _line(topic: str, payload: bytes, prefix: str, as_json: bool) -> str:
    try:
        body = json.loads(payload)
    except (ValueError, RecursionError):
        body = payload.decode(errors="replace")
    if as_json:
        return json.dumps({"topic": topic, "payload": body})
    name = topic.removeprefix(f"{prefix}/")
    try:
        summary = _summary(name, body)
    except (KeyError, TypeError):  # not one of ours, or with no short form
        summary = json.dumps(body)
    line = f"{name:<32} {summary}"
    return line if line.isprintable() else ascii(line)


def _summary(name: str, body: Any) -> str:
    if name.startswith("executions/"):
        words = f"#{body['seq']} {body['cl_ord_id']} {body['exec_type']}"
        if body["last_qty"]:
            words += f" {body['last_qty']} at {body['last_price']}"
        return f"{words}, {body['leaves_qty']} left" + (f"  {body['text']}" if body["text"] else "")
    if name.endswith("/bbo"):
        return f"{market(body['bbo'])}  NBBO {market(body['nbbo'])}"
    if name.endswith("/trades"):
        return f"#{body['seq']} {body['type']} {body['size']} at {body['price']}"
    if name.endswith("/parameters"):
        halted = "the class" if body["halted"] else ", ".join(body["halted_series"]) or "nothing"
        return f"parameters as of {body['time']}; halted: {halted}"
    return str(body["status"])
