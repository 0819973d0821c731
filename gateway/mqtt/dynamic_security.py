"""Makes and removes accounts through Mosquitto's dynamic security plugin.

It uses a connection of its own, since an MQTT broker may hang up on a client that it denies.
"""

import asyncio
from collections.abc import Iterator

import aiomqtt
from msgspec import DecodeError, Struct, json

from gateway.errors import GatewayError
from gateway.mqtt.client import connect
from gateway.settings.mqtt import MqttSettings
from gateway.views import Json

_TOPIC = "$CONTROL/dynamic-security/v1"


class Account(Struct):
    username: str
    password: str
    topics: list[str]
    salt: str

    @property
    def version(self) -> str:
        """Kept as the account's description, to tell whether Mosquitto has it as it now is."""
        return " ".join([self.salt, *self.topics])


class _Client(Struct):
    username: str
    textdescription: str = ""


class _Data(Struct):
    clients: list[_Client] = []
    roles: list[str] = []


class _Response(Struct):
    command: str
    error: str | None = None
    data: _Data | None = None


class _Answer(Struct):
    responses: list[_Response]


async def apply(settings: MqttSettings, suffix: str, wanted: list[Account]) -> tuple[list[str], list[str]]:
    """Of the accounts whose names end in `suffix`, leaves just these. Returns those made and removed."""
    try:
        async with connect(settings) as client:
            await client.subscribe(f"{_TOPIC}/response", qos=1)
            listing: list[Json] = [{"command": "listClients", "verbose": True}, {"command": "listRoles"}]
            clients, roles = (each.data or _Data() for each in await _ask(client, listing, settings))
            found = {c.username: c.textdescription for c in clients.clients if c.username.endswith(suffix)}
            right = {each.username for each in wanted if found.get(each.username) == each.version}
            missing = [each for each in wanted if each.username not in right]
            commands: list[Json] = [
                {"command": "deleteClient", "username": n} for n in found if n not in right
            ]
            commands += [
                {"command": "deleteRole", "rolename": name}
                for name in roles.roles
                if name.endswith(suffix) and name not in right
            ]
            commands += [command for account in missing for command in _creation(account, settings.prefix)]
            for first in range(0, len(commands), 20):  # within any likely limit on a message's size
                await _ask(client, commands[first : first + 20], settings)
    except (aiomqtt.MqttError, DecodeError) as error:
        raise GatewayError(f"cannot manage accounts on the MQTT broker: {error}") from None
    return [each.username for each in missing], sorted(found.keys() - {each.username for each in wanted})


def _creation(account: Account, prefix: str) -> Iterator[Json]:
    """A role for each account, since the plugin of Mosquitto 2.0 has no patterns."""
    rights = [("subscribePattern", f"{prefix}/#"), ("unsubscribePattern", f"{prefix}/#")]
    rights += [("publishClientReceive", topic) for topic in account.topics]
    acls = [{"acltype": kind, "topic": topic, "allow": True} for kind, topic in rights]
    acls += [  # or the plugin's default, which lets a client receive anything, would decide
        {"acltype": kind, "topic": "#", "allow": False, "priority": -1}
        for kind in ("publishClientReceive", "publishClientSend")
    ]
    yield {"command": "createRole", "rolename": account.username, "acls": acls}
    yield {
        "command": "createClient",
        "username": account.username,
        "password": account.password,
        "textdescription": account.version,
        "roles": [{"rolename": account.username}],
    }


async def _ask(client: aiomqtt.Client, commands: list[Json], settings: MqttSettings) -> list[_Response]:
    await client.publish(_TOPIC, json.encode({"commands": commands}), qos=1)
    try:
        async with asyncio.timeout(settings.keepalive_s):
            message = await anext(client.messages)
    except TimeoutError:
        raise GatewayError(
            f"the MQTT broker does not answer on {_TOPIC}: it lacks Mosquitto's dynamic security plugin,"
            f" or {settings.username} may not use it"
        ) from None
    responses = json.decode(message.payload, type=_Answer).responses
    for response in responses:
        if response.error:
            raise GatewayError(f"the MQTT broker refused {response.command}: {response.error}")
    if len(responses) != len(commands):
        raise GatewayError(f"the MQTT broker answered {len(responses)} of {len(commands)} commands")
    return responses
