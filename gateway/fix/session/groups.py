"""Repeating groups, ahead of QuickFIX's validation.

Once it is told to let unknown tags by, QuickFIX checks no group's count. And a tag that it does not
expect ends the group, so the next entry's tags look repeated. So the counts are checked here, and
the tags that the dictionary lacks, which the gateway ignores, are taken out of groups and where they repeat.
"""

from collections.abc import Container
from itertools import takewhile

from gateway.fix.dialects import dictionary
from gateway.fix.dialects.dictionary import Group
from gateway.fix.messages import instructions
from gateway.fix.wire import SOH, pairs_of

_LEGS = "555"
_NEVER_TWICE = frozenset({"11", "34", "35", *instructions.TAGS}) - {"7699"}
_ANSWERED_OTHERWISE = {"i": ("295", "296")}
"""A MassQuote's counts are answered in its acknowledgement."""


class CountError(Exception):
    def __init__(self, tag: str, stated: str, found: int) -> None:
        super().__init__(f"the count is {stated[:16]}, but the group has {found}")
        self.tag = tag


def simplified(text: str, msg_type: str, version: str) -> str:
    """Raises `CountError`."""
    groups, known = dictionary.groups(version, msg_type), dictionary.tag_names(version)
    pairs, kept, seen = pairs_of(text), [], set[str]()
    complex_order = msg_type in ("D", "G") and any(tag == _LEGS for tag, _ in pairs)
    once: Container[str] = known
    if complex_order:  # it is rejected, however its legs are written, so their tags may repeat
        once = known.keys() & {tag for tag, _ in takewhile(lambda pair: pair[0] != _LEGS, pairs)}
    at = 0
    while at < len(pairs):
        tag, value = pairs[at]
        start, at = at, at + 1
        if tag in groups and not complex_order:
            at = _end_of(groups[tag], pairs, start, known, _ANSWERED_OTHERWISE.get(msg_type, ()))
            kept += [pair for pair in pairs[start:at] if pair[0] in known or not pair[0].isdigit()]
        elif tag not in seen or tag in once or tag in _NEVER_TWICE:
            kept.append((tag, value))
        seen.add(tag)
    return "".join([f"{tag}={value}{SOH}" for tag, value in kept])


def _end_of(
    group: Group, pairs: list[tuple[str, str]], at: int, known: dict[str, str], unchecked: tuple[str, ...]
) -> int:
    """A tag of the client's own is part of the group only if more of the group follows it."""
    (count_tag, stated), found, entry = pairs[at], 0, set[str]()
    end = at = at + 1
    while at < len(pairs) and ((tag := pairs[at][0]) in group.members or tag not in known):
        if tag in group.members and (tag == group.first or tag in entry or not found):
            found, entry = found + 1, set()
        entry.add(tag)
        inner = group.members.get(tag)
        at = at + 1 if inner is None else _end_of(inner, pairs, at, known, unchecked)
        if tag in group.members:
            end = at
    if count_tag not in unchecked and stated.lstrip("0") != (str(found) if found else ""):
        raise CountError(count_tag, stated, found)
    return end
