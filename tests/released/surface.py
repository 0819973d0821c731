"""Reads the names that users depend on from a running gateway, as a set of lines.

`python -m tests.released.surface` prints them. At a release, its output is added to `surface.txt`.
"""

import inspect
import json
import re
from typing import get_args

import click
from pydantic import BaseModel

import gateway.client
from gateway.cli.main import gateway as root_command
from gateway.client import Client
from gateway.settings.model import Settings
from gateway.testing.launch import launch
from tests.mqtt.subscriber import Subscriber

SERIES = "XYZ270618C00100000"
SETTINGS = f"""
clock = {{mode = "manual", start = 2027-01-04T10:00:00-05:00}}
log = {{level = "debug", fix_messages = true}}
fix.sessions = [{{comp_id = "BROKER1"}}]
classes.XYZ.quotes.{SERIES} = "5@2.00 x 5@2.10"
"""
_ANSWERS = {
    "/api/status": "",
    "/api/clock": "",
    "/api/series": "",
    "/api/series/{series}": "",
    "/api/classes": "",
    "/api/classes/{name}": "",
    "/api/orders": "",
    "/api/trades": "",
    "/api/sessions": "",
    "/api/sessions/{comp_id}": "",
    "/api/sessions/{comp_id}/messages": "",
    "/api/chains/progress": "",
    "/api/explain": "?cl_ord_id=drills",
}


def commands(command=root_command, path="gateway"):
    yield f"command {path}"
    context = click.Context(command)
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield from (f"argument {path}: {number} {each.name}" for number, each in enumerate(arguments))
    for option in (each for each in command.params if isinstance(each, click.Option)):
        yield from (f"flag {path} {flag}" for flag in option.opts + option.secondary_opts)
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def settings_keys(model=Settings, prefix=""):
    for name, field in model.model_fields.items():
        yield f"setting {prefix}{name}"
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from settings_keys(kind, f"{prefix}{name}.")


def client_api():
    for name in gateway.client.__all__:
        yield f"client {name}"
        kind = getattr(gateway.client, name)
        if not (inspect.isclass(kind) and kind.__module__.startswith("gateway.")):
            continue
        yield from (f"client {name} is a {base.__name__}" for base in kind.__mro__[1:-1])
        for member, value in vars(kind).items():
            if member.startswith("_") and not (member.endswith("__") and inspect.isfunction(value)):
                continue
            yield f"client {name}.{member}"
            if inspect.isfunction(value):
                yield from _parameters(f"client {name}.{member}", value)


def _parameters(start, function):
    for number, each in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else number
        yield f"{start}({place} {each.name}{'' if each.default is each.empty else f' = {each.default!r}'})"


def keys_of(value, path=""):
    if isinstance(value, list):
        for each in value:
            yield from keys_of(each, f"{path}[]")
    elif isinstance(value, dict):
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from keys_of(each, f"{path}.{key}")


def routes(api):
    described = api.get("/openapi.json")

    def fields(schema, path, seen=()):
        if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in seen:
            yield from fields(described["components"]["schemas"][name], path, (*seen, name))
        for inner in [*schema.get("anyOf", ()), *filter(None, [schema.get("items")])]:
            yield from fields(inner, path, seen)
        for key, inner in schema.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from fields(inner, f"{path}.{key}", seen)

    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            yield route
            yield from (f"{route} parameter {each['name']}" for each in operation.get("parameters", ()))
            parts = {
                "takes": operation.get("requestBody", {}),
                "gives": operation["responses"].get("200", {}),
            }
            for verb, part in parts.items():
                for content in part.get("content", {}).values():
                    yield from fields(content.get("schema", {}), f"{route} {verb} ")
    for path, query in _ANSWERS.items():
        answer = api.get(path.format(series=SERIES, name="XYZ", comp_id="BROKER1") + query)
        yield from keys_of(answer, f"route GET {path} gives ")


def live(running):
    """After a fill, a drill-through, a replace, a cancel and two rejects."""
    with (
        Subscriber(running.mqtt_port) as subscriber,
        Client("127.0.0.1", running.fix_port, "BROKER1") as client,
    ):
        client.order(SERIES, "buy", 8, cl_ord_id="drills")
        client.cancel(client.replace(client.order(SERIES, "buy", 2, "1.00"), quantity=1))
        client.order(SERIES, "sell", 1, "0.01")
        client.cancel("unknown")
        client.sync()
        for topic in (
            "executions/BROKER1",
            *(f"md/{SERIES}/{n}" for n in ("trades", "bbo", "depth", "status")),
        ):
            subscriber.latest(f"gateway/{topic}")
        yield from routes(running.api)
        for message in list(subscriber.messages):
            shown = message.topic.replace(SERIES, "{series}").replace("BROKER1", "{comp_id}")
            lines = keys_of(json.loads(message.payload), f"topic {shown} ")
            yield from (line for line in lines if ".numbers." not in line and "[]." not in line)
        metrics = running.api.request("GET", "/metrics").text
    yield from (f"metric {name}" for name in re.findall(r"^# TYPE (gateway_\w+ \w+)", metrics, re.MULTILINE))
    running.stop()
    for line in running.logged():
        if line["event"] != "quickfix_event":
            yield from (f"log {line['event']}.{key}" for key in line)


def surface():
    with launch(SETTINGS) as running:
        return {*commands(), *settings_keys(), *client_api(), *live(running)}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
