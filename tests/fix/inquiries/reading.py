"""Reads answers as a client would."""

from functools import cache
from itertools import pairwise
from xml.etree import ElementTree

from gateway.client.engine import stock_dictionary


def entries(message, first_tag):
    """A repeating group's entries, by the tag that begins each."""
    found = []
    for tag, value in message.pairs[:-1]:
        if tag == first_tag:
            found.append({})
        if found:
            found[-1][tag] = value
    return found


def picked(message, first_tag, *tags):
    return [tuple(entry.get(tag) for tag in (first_tag, *tags)) for entry in entries(message, first_tag)]


def apply_to(book, message):
    """Keeps `book`, which is sizes by entry type and price. An update that does not fit it fails the test."""
    if message.type == "W":
        book.clear()
    for entry in entries(message, 269 if message.type == "W" else 279):
        if entry[269] != "2":
            key, action = (entry[269], entry[270]), entry.get(279, "0")
            assert (key in book) == (action != "0"), f"{entry} does not fit {book}"
            if action == "2":
                del book[key]
            else:
                book[key] = int(entry[271])


@cache
def _groups(version, msg_type):
    """The tags of each of a message's groups, nested ones included, in the stock dictionary's order."""
    root = ElementTree.parse(stock_dictionary(version)).getroot()
    numbers = {field.get("name"): int(field.get("number")) for field in root.iterfind("fields/field")}

    def parts(parent):
        for part in parent:
            if part.tag == "component":
                yield from parts(root.find(f"components/component[@name='{part.get('name')}']"))
            else:
                yield part

    def tags(parent):
        return [tag for part in parts(parent) for tag in (numbers[part.get("name")], *tags(part))]

    message = root.find(f"messages/message[@msgtype='{msg_type}']")
    return {numbers[part.get("name")]: tags(part) for part in parts(message) if part.tag == "group"}


def assert_groups_are_sound(message):
    """QuickFIX/J checks a group's count and the order of its fields, which C++ QuickFIX does not."""
    tags = [tag for tag, _ in message.pairs]
    for count_tag, order in _groups(message[8], message.type).items():
        if count_tag in message:
            places = []
            for tag in tags[tags.index(count_tag) + 1 :]:
                if tag not in order:
                    break
                places.append(order.index(tag))
            assert places.count(0) == int(message[count_tag]), message
            assert all(b == 0 or a < b for a, b in pairwise(places)), message
