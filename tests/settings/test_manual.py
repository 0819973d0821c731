"""The manual lists every key, with the default that the gateway uses."""

import re
import tomllib
from functools import reduce
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from gateway.market.rules.venues import VENUES
from gateway.settings.classes import write_rules
from gateway.settings.model import Settings

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "configuration.md").read_text() + (DOCS / "classes.md").read_text()
CLASS = "classes.NAME."
IN_WORDS = {
    "fix.sessions": "the demo's",
    "classes": "the demo's",
    "fix.tls.cert": "required",
    "risk": "none",
    f"{CLASS}am_settled": "the index roots",
    f"{CLASS}pm_settled": "the index roots",
    "fix.sessions.cboe_port.cancel_on_halt": "on EDGX",
    f"{CLASS}allocation": "the venue's",
    f"{CLASS}wide_market.no_offer_buffer": "`width`",
    f"{CLASS}wide_market.gth": "as in RTH",
    f"{CLASS}wide_market.curb": "as in RTH",
}


def documented():
    """Each row's default, by its whole key. A heading names the table that its rows are in."""
    rows, table = {}, None
    for line in "".join(page.read_text() for page in DOCS.glob("*.md")).splitlines():
        if line.startswith("#"):
            names = re.findall(r"`\[+([\w.]+)\]+`", line)
            table = f"{names[0]}." if names else "" if line == "## The top level" else None
        elif table is not None and (row := re.match(r"\| `([a-z_.]+)` \| (.+?) \|", line)):
            rows[table + row[1]] = row[2]
    return rows


def defaults(model, prefix=""):
    for name, field in model.model_fields.items():
        key, types = prefix + name, (field.annotation, *get_args(field.annotation))
        inner = [each for each in types if isinstance(each, type) and issubclass(each, BaseModel)]
        if key in IN_WORDS or not inner or field.default == []:
            yield key, field.default
        if inner and not key.endswith((".gth", ".curb")):
            yield from defaults(inner[0], {"classes": CLASS, "risk": "risk.FIRM."}.get(key, f"{key}."))


def as_documented(key, value):
    if key in IN_WORDS:
        return IN_WORDS[key]
    if key.startswith(CLASS) and value is None and key != f"{CLASS}chain":
        rules = write_rules(VENUES["C2"].class_defaults("XYZ"))
        value = reduce(dict.get, key.removeprefix(CLASS).split("."), rules)
        if isinstance(value, list):
            return "bands"
    if value is None:
        return "none"
    if isinstance(value, str | Path):
        return f"`{value}`" if re.fullmatch(r"\d+\.\d\d", str(value)) else f'`"{value}"`'
    return f"`{str(value).lower()}`"


def test_every_key_is_listed_with_its_default():
    assert documented() == {key: as_documented(key, value) for key, value in defaults(Settings)}


@pytest.mark.parametrize("example", re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL), ids=lambda _: "toml")
def test_each_example_loads(read, example):
    assert list(read(example, BROKER1_PASSWORD="p").classes) == list(tomllib.loads(example)["classes"])
