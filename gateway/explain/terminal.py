"""An order's story, laid out for a terminal. Clients' text is never read as markup or as control codes."""

from datetime import datetime
from typing import Any

from rich.console import Group
from rich.table import Table
from rich.text import Text

from gateway.market.times import EASTERN

_STYLES = {
    "fill": "green",
    "rejected": "red",
    "refused": "red",
    "replace_rejected": "red",
    "cancel_rejected": "red",
    "applied": "yellow",
    "skipped": "dim",
    "folded": "dim",
}


def plain(text: object, style: str = "") -> Text:
    return Text("".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text)), style)


def render(story: dict[str, Any]) -> Group:
    params = story["terms"]["text"] if story["terms"] else "an order that could not be read"
    title = f"Order {story['order_id']}, {story['cl_ord_id']} from {story['comp_id']}"
    lines: list[Text | Table] = [plain(title, "bold"), plain(f"{story['series'] or 'No series'}: {params}")]
    day = clock = None
    for step in story["steps"]:
        moment = datetime.fromisoformat(step["time"]).astimezone(EASTERN)
        if moment.date() != day:
            day, clock = moment.date(), None
            lines += [Text(), plain(f"{day}, Eastern time", "dim")]
        now = moment.time().isoformat("milliseconds")
        row = Table.grid(padding=(0, 2))
        row.add_column(width=len(now), no_wrap=True)
        row.add_column(overflow="fold")
        row.add_row(plain("" if now == clock else now, "dim"), _step(step))
        lines.append(row)
        clock = now
    average = f" at an average of {story['avg_price']}" if story["avg_price"] else ""
    status = story["status"].replace("_", " ").capitalize()
    result = f"{status}: {story['cum_qty']} filled{average}, {story['leaves_qty']} open"
    return Group(*lines, Text(), plain(result, "bold"))


def _step(step: dict[str, Any]) -> Group:
    headline = plain(_cited(step), _STYLES.get(step["kind"], ""))
    if not step.get("stages"):
        return Group(headline)
    stages = Table.grid(padding=(0, 2))
    stages.add_column(no_wrap=True)
    stages.add_column(no_wrap=True)
    stages.add_column(overflow="fold")
    for stage in step["stages"]:
        style = _STYLES.get(stage["outcome"], "")
        text = stage["text"] if stage["outcome"] == "skipped" else _cited(stage)
        outcome = stage["outcome"].replace("refused", "rejected")
        cells = [plain(line, style) for line in (text, *stage["arithmetic"])]
        stages.add_row(plain(f"  {stage['stage']}", style), plain(outcome, style), Group(*cells))
    return Group(headline, stages)


def _cited(part: dict[str, Any]) -> str:
    return f"{part['text']} ({part['rule']})" if part.get("rule") else str(part["text"])
