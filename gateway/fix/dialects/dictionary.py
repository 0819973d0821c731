"""The dictionary that we accept: QuickFIX's stock one, widened to what Cboe's clients send."""

import copy
import site
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from gateway.errors import GatewayError

_NEW_FIELDS = {
    47: ("Rule80A", "CHAR"),
    205: ("MaturityDay", "DAYOFMONTH"),
    541: ("MaturityDate", "LOCALMKTDATE"),
    553: ("Username", "STRING"),
    554: ("Password", "STRING"),
    7692: ("RiskReset", "STRING"),
    7695: ("MassCancelID", "STRING"),
    7700: ("MassCancelInst", "STRING"),
    7928: ("PreventMatch", "STRING"),
    8020: ("DisplayRange", "STRING"),
    9303: ("RoutingInst", "STRING"),
    9350: ("RouteDeliveryMethod", "STRING"),
    9400: ("RoutStrategy", "STRING"),
    9479: ("DisplayIndicator", "STRING"),
    9619: ("CancelOrigOnReject", "BOOLEAN"),
    9690: ("WorkingPrice", "PRICE"),
    9730: ("TradeLiquidityIndicator", "STRING"),
    22017: ("SessionEligibility", "STRING"),
}
_NEW_VALUES = {
    18: {"f": "INTERMARKET_SWEEP", "r": "SETTLEMENT_LIQUIDITY"},
    40: {"5": "MARKET_ON_CLOSE", "B": "LIMIT_ON_CLOSE"},
    59: {"7": "AT_THE_CLOSE"},
    77: {"N": "NONE"},
}
_VALUES_CHECKED = frozenset({18, 35, 40, 43, 54, 59, 77, 97, 98, 123, 141, 201, 298, 530})
_INSTRUCTIONS = (47, 7928, 9303, 9479, 22017)
_ADDED = {
    "A": (553, 554),
    "D": (*_INSTRUCTIONS, 7692, 8020, 9350, 9400),
    "G": (*_INSTRUCTIONS, 8020, 9350, 9400, 9619),
    "F": (7695, 7700),
    "S": _INSTRUCTIONS,
    "i": _INSTRUCTIONS,
    "8": (9690, 9730),
}
_OPTIONAL = {
    "D": (21,),
    "F": (41, 54, 55, 60),
    "G": (21, 40, 41, 54, 55, 60),
    "H": (11, 54, 55),
    "Z": (55, 295),
    "i": (304, 311),
}


def _stock(version: str) -> Element:
    name = f"{version.replace('.', '')}.xml"
    for base in (sys.prefix, site.getuserbase()):
        path = Path(base, "share", "quickfix", name)
        if path.is_file():
            return ElementTree.parse(path).getroot()
    raise GatewayError(f"QuickFIX's {name} is not under {sys.prefix}/share/quickfix: reinstall quickfix")


@cache
def derived(version: str) -> Element:
    root = _stock(version)
    fields = {int(field.attrib["number"]): field for field in root.iterfind("fields/field")}
    for section in root.iterfind("fields"):
        for number, (name, kind) in _NEW_FIELDS.items():
            if number not in fields:
                fields[number] = SubElement(section, "field", number=str(number), name=name, type=kind)
    names = {number: field.attrib["name"] for number, field in fields.items()}
    for number, values in _NEW_VALUES.items():
        known = {value.get("enum") for value in fields[number]}
        for value in sorted(values.keys() - known):
            SubElement(fields[number], "value", enum=value, description=values[value])

    for message in root.iterfind("messages/message"):
        kind = message.attrib["msgtype"]
        add_fields(message, [names[number] for number in _ADDED.get(kind, ())])
        optional = {names[number] for number in _OPTIONAL.get(kind, ())}
        if names[55] in optional:
            optional.add("Instrument")
        for part in message.iter():
            if part.get("name") in optional:
                part.set("required", "N")
    for part in root.iterfind("components/component//field[@name='TotNoQuoteEntries']"):
        part.set("required", "N")
    # Wherever a series can be named, it can be named in either version's way.
    for part in root.iterfind(f".//field[@name='{names[200]}'][@required]/.."):
        add_fields(part, [names[205], names[541]])
    return root


def add_fields(parent: Element, names: list[str]) -> None:
    present = {child.get("name") for child in parent}
    for name in names:
        if name not in present:
            SubElement(parent, "field", name=name, required="N")


def accepted(version: str) -> str:
    root = derived(version)
    ElementTree.indent(root, " ")
    return ElementTree.tostring(root, "unicode") + "\n"


@cache
def for_quickfix(version: str) -> str:
    """Any value passes in a tag that the gateway ignores, or whose values it checks with a better answer.

    QuickFIX trusts a data field's stated length and reads past the message, so it is shown no such field.
    """
    root = copy.deepcopy(derived(version))
    for field in root.iterfind("fields/field"):
        if int(field.attrib["number"]) not in _VALUES_CHECKED:
            del field[:]
    return ElementTree.tostring(root, "unicode").replace('type="DATA"', 'type="STRING"')


class Group(NamedTuple):
    first: str
    members: dict[str, "Group | None"]
    """By tag. A count tag has the group that it begins."""


@cache
def _messages(version: str) -> dict[str, dict[str, Group]]:
    root = derived(version)
    tags = {name: tag for tag, name in tag_names(version).items()}
    components = {each.attrib["name"]: each for each in root.iterfind("components/component")}

    @cache
    def members(parent: Element) -> dict[str, Group | None]:
        found: dict[str, Group | None] = {}
        for part in parent:
            name = part.attrib["name"]
            if part.tag == "component":
                found |= members(components[name])
            else:
                inner = members(part)
                found[tags[name]] = Group(next(iter(inner)), inner) if inner else None
        return found

    return {
        message.attrib["msgtype"]: {tag: group for tag, group in members(message).items() if group}
        for message in root.iterfind("messages/message")
    }


def groups(version: str, msg_type: str) -> dict[str, Group]:
    """A message's repeating groups, by their count tags."""
    return _messages(version).get(msg_type, {})


@cache
def count_tags(version: str) -> frozenset[str]:
    return frozenset(tag for found in _messages(version).values() for tag in found)


@cache
def tag_names(version: str) -> dict[str, str]:
    return {field.attrib["number"]: field.attrib["name"] for field in derived(version).iterfind("fields/*")}


@cache
def value_names(version: str) -> dict[tuple[str, str], str]:
    return {
        (field.attrib["number"], value.attrib["enum"]): value.attrib["description"].replace("_", " ").lower()
        for field in derived(version).iterfind("fields/*")
        for value in field
    }
