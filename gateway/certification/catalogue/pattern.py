"""What a FIX message must hold, as a test writes it: `35=F 41={ack.11} 54=1`.

A value is literal, `*` for anything, `text*` for a prefix, `-` for an absent tag, or `{name.tag}` for a
tag of the message that an earlier step named. Commas separate alternatives.
"""

import re
from dataclasses import dataclass

ABSENT = "-"
ANY = "*"

_TERM = re.compile(r"([1-9][0-9]{0,5})=([!-~]+)")
_REFERENCE = re.compile(r"\{([a-z][a-z0-9_]*)\.([1-9][0-9]{0,5})\}")


@dataclass(frozen=True)
class Reference:
    name: str
    tag: int


Choice = str | Reference


@dataclass(frozen=True)
class Pattern:
    msg_type: str
    terms: dict[int, tuple[Choice, ...]]

    def references(self) -> list[Reference]:
        return [each for choices in self.terms.values() for each in choices if isinstance(each, Reference)]


def read_pattern(text: object) -> Pattern:
    if not isinstance(text, str):
        raise ValueError('should be tags and values, such as "35=D 54=1 38=5"')
    terms: dict[int, tuple[Choice, ...]] = {}
    for word in text.split():
        term = _TERM.fullmatch(word)
        if term is None or "|" in word:
            raise ValueError(f"{word[:40]!r} should be tag=value, with a space before the next tag")
        if int(term[1]) in terms:
            raise ValueError(f"tag {term[1]} is given twice; write alternatives as {term[1]}=a,b")
        terms[int(term[1])] = tuple(_choice(each, word) for each in term[2].split(","))
    match terms.pop(35, ()):
        case (str(msg_type),) if msg_type.isalnum():
            return Pattern(msg_type, terms)
    raise ValueError("needs one message type, such as 35=D")


def _choice(text: str, word: str) -> Choice:
    if reference := _REFERENCE.fullmatch(text):
        return Reference(reference[1], int(reference[2]))
    if not text or "{" in text or "}" in text:
        raise ValueError(f"{word[:40]!r} should hold a value, or a reference such as {{ack.11}}")
    return text
