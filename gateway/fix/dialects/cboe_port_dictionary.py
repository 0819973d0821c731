"""The QuickFIX dictionary of `cboe_strict`: the messages of Cboe's FIX port, with the tags that it adds."""

import copy
from xml.etree import ElementTree
from xml.etree.ElementTree import SubElement

from gateway.fix.dialects import cboe_port
from gateway.fix.dialects.dictionary import add_fields, derived

_TYPES = frozenset({*"012345A89j", *cboe_port.REQUEST_TYPES})
_NEW_FIELDS = {
    6655: ("CorrectedSize", "QTY"),
    7696: ("CancelledOrderCount", "INT"),
    7699: ("CustomGroupID", "INT"),
    9617: ("ModifySequence", "STRING"),
    9620: ("CorrectedPrice", "PRICE"),
    9688: ("OrigCompID", "STRING"),
    9689: ("OrigSubID", "STRING"),
    9691: ("InitialDisplayPrice", "PRICE"),
    9882: ("FeeCode", "STRING"),
    22058: ("Subreason", "STRING"),
}
_NEW_VALUES = {35: {"UCC": "TRADE_CANCEL_OR_CORRECT"}, 150: {"M": "MASS_CANCEL_COMPLETE"}}
_OF_ORDER = (1, 18, 47, 76, 77, 109, 167, 200, 201, 202, 205, 439, 440, 9730, 22017)
_ADDED = {
    "8": (*_OF_ORDER, 7695, 7696, 9617, 9688, 9689, 9691, 9882, 22058),
    "9": (22058,),
    "D": (7699,),
    "F": (7699,),
    "UCC": (11, 17, 19, 20, 31, 32, 37, 42, 54, 55, 60, *_OF_ORDER, 6655, 9620),
}
_REQUIRED = {
    "8": (20, 150),  # the end of a mass cancel is of no order
    "D": (11, 38, 40, 47, 54, 55, 167),
    "G": (11, 38),
    "UCC": (11, 17, 19, 20, 31, 32, 37, 42, 54, 55, 60),
}


def text() -> str:
    root = copy.deepcopy(derived(cboe_port.VERSION))
    (section,), (messages,) = root.iterfind("fields"), root.iterfind("messages")
    for number, (name, kind) in _NEW_FIELDS.items():
        SubElement(section, "field", number=str(number), name=name, type=kind)
    fields = {int(field.attrib["number"]): field for field in section}
    for number, values in _NEW_VALUES.items():
        for value, description in values.items():
            SubElement(fields[number], "value", enum=value, description=description)
    messages[:] = [message for message in messages if message.attrib["msgtype"] in _TYPES]
    SubElement(messages, "message", name="TradeCancelCorrect", msgtype="UCC", msgcat="app")
    for message in messages:
        kind = message.attrib["msgtype"]
        add_fields(message, [fields[number].attrib["name"] for number in _ADDED.get(kind, ())])
        if kind in _REQUIRED:
            required = {fields[number].attrib["name"] for number in _REQUIRED[kind]}
            for part in message:
                part.set("required", "Y" if part.get("name") in required else "N")
    ElementTree.indent(root, " ")
    return ElementTree.tostring(root, "unicode") + "\n"
