"""What is wrong in a message by itself."""

from gateway.fix.dialects import cboe_port
from gateway.fix.wire import Fields
from gateway.lint.findings import Finding, named
from gateway.lint.values import seconds

STALE_SECONDS = 10

_HEADER = ("35", "49", "56", "34", "52")
# Where FIX takes either of two tags, they stand together. FIX also requires HandlInst (21) on 4.2, and
# OrdType (40) in a replace, but Cboe does not.
_BODIES = {
    "1": "112",
    "2": "7 16",
    "3": "45",
    "4": "36",
    "A": "98 108",
    "D": "11 55/48 54 60 38/152 40",
    "F": "11 41/37 55/48 54 60",
    "G": "11 41/37 55/48 54 60 38/152",
    "H": "11/37 55/48 54",
    "q": "11 530 60",
    "S": "117 55/48",
    "i": "117 296",
    "Z": "117 298",
    "8": "37 17 150 39 55/48 54 151 14 6",
    "9": "37 11 41 39 434",
}
_REQUIRED = {
    msg_type: {each.split("/")[0]: each.split("/") for each in (*_HEADER, *body.split())}
    for msg_type, body in (_BODIES | {"": "", "mass cancel": "11"}).items()
}
_BY_ORDER_TYPE = {"2": ("44",), "3": ("99",), "4": ("44", "99"), "B": ("44",)}
_SUMMARIES = ("M", "P")
"""ExecTypes of Cboe's answers to a mass cancel and a purge, which are about no one order."""


def missing_tags(fields: Fields) -> list[Finding]:
    kind = fields.get("35", "")
    if kind == "F" and "7700" in fields:
        kind = "mass cancel"
    elif kind not in _REQUIRED or (kind == "8" and fields.get("150") in _SUMMARIES):
        kind = ""
    required, get = _REQUIRED[kind], fields.get
    found = []
    if not all(map(get, required)):
        found = [_missing(tag) for tag, either in required.items() if not any(map(get, either))]
    if get("43") == "Y" and not get("122") and kind != "4":
        found.append(_missing("122", " on a resent message"))
    if kind in ("D", "G"):
        needed = _BY_ORDER_TYPE.get(get("40", ""), ())
        found += [_missing(tag, f" with OrdType {fields['40']}") for tag in needed if not get(tag)]
        if kind == "D" and get("59") == "6" and not (get("126") or get("432")):
            found.append(_missing("126", " on a GTD order"))
    return found


def _missing(tag: str, condition: str = "") -> Finding:
    return Finding("missing_tag", int(tag), f"{named(tag)} is required{condition}, and is missing")


def stale_transact_time(fields: Fields) -> list[Finding]:
    sent_tag = "122" if "122" in fields else "52"
    transacted, sent = fields.get("60", ""), fields.get(sent_tag, "")
    if transacted[:17] == sent[:17] or not transacted or fields.get("97") == "Y":
        return []
    transacted_at, sent_at = seconds(transacted), seconds(sent)
    if transacted_at is None:
        text = f"{named(60)} is not a UTC time in the form YYYYMMDD-HH:MM:SS"
    elif sent_at is None or abs(age := sent_at - transacted_at) <= STALE_SECONDS:
        return []
    else:
        text = f"{named(60)} is {abs(age):,} s {'before' if age > 0 else 'after'} {named(sent_tag)}"
    return [Finding("stale_transact_time", 60, text)]


def cboe_rejects(fields: Fields, arrived_at: float | None) -> list[Finding]:
    faults = [(fault.tag, fault.sentence) for fault in cboe_port.faults(fields)]
    if arrived_at is not None and fields["35"] == "D" and (sent_at := seconds(fields.get("52", ""))):
        fraction = fields["52"][17:27]
        if fraction.startswith(".") and fraction[1:].isdecimal():
            skew = abs(arrived_at - sent_at - float(fraction))
        else:  # it was sent at some time within that second
            skew = max(sent_at - arrived_at, arrived_at - sent_at - 1)
        if skew >= cboe_port.MOST_CLOCK_SKEW_S:
            limit = cboe_port.MOST_CLOCK_SKEW_S
            faults.append(("52", f"SendingTime is {skew:.1f} s from the clock, and must be within {limit} s"))
    return [
        Finding("cboe_reject", int(tag), f"Cboe's port would reject this: {sentence} (tag {tag})")
        for tag, sentence in faults
    ]
