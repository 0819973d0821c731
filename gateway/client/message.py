"""A FIX message as it was on the wire, read by tag."""

from collections.abc import Iterator, Mapping
from typing import Any

SOH = "\x01"
SESSION_TYPES = frozenset("012345A")

Fields = Mapping[int, Any]
"""Values by tag. None leaves a tag out, and a list of Fields is a repeating group under its count tag."""


class Message(Mapping[int, str]):
    """An immutable mapping from tag to text. Where a tag repeats, the first counts; `all` gives each."""

    __slots__ = ("_first", "_pairs", "_raw")

    def __init__(self, raw: str) -> None:
        parts = (field.partition("=") for field in raw.split(SOH))
        self._raw = raw
        self._pairs = tuple(
            (int(tag), value) for tag, _, value in parts if tag.isascii() and tag.isdigit() and len(tag) < 10
        )
        self._first: dict[int, str] = {}
        for tag, value in self._pairs:
            self._first.setdefault(tag, value)

    @property
    def raw(self) -> str:
        return self._raw

    @property
    def pairs(self) -> tuple[tuple[int, str], ...]:
        """Every tag and value, in order."""
        return self._pairs

    @property
    def type(self) -> str:
        """MsgType (35)."""
        return self._first.get(35, "")

    def all(self, tag: int) -> list[str]:
        return [value for each, value in self._pairs if each == tag]

    def pick(self, *tags: int) -> tuple[str | None, ...]:
        """The values of these tags, with None for an absent one."""
        return tuple(self._first.get(tag) for tag in tags)

    def __getitem__(self, tag: int) -> str:
        try:
            return self._first[tag]
        except KeyError:
            raise KeyError(f"no tag {tag} in {self}") from None

    def __contains__(self, tag: object) -> bool:
        return tag in self._first

    def __iter__(self) -> Iterator[int]:
        return iter(self._first)

    def __len__(self) -> int:
        return len(self._first)

    def __str__(self) -> str:
        return self._raw.replace(SOH, "|")

    def __repr__(self) -> str:
        return f"<Message {self}>"
