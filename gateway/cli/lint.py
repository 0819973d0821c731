"""`gateway lint`: check a FIX log, with no gateway running."""

import json
import sqlite3
import sys
from collections import Counter
from io import BufferedReader

import click

from gateway.cli.lint_input import NoFixError, log_argument, messages_with_progress, printable
from gateway.errors import GatewayError
from gateway.fix.wire import SOH, fields_of, redacted, sequence_number
from gateway.lint.findings import CODES, Finding
from gateway.lint.log_check import LogCheck
from gateway.lint.reading import LONGEST_SHOWN, Logged

_SHOWN_OF_A_KIND = 10


class _Output:
    """Writes each finding as it comes, since a large log can have millions."""

    def __init__(self, name: str, ignored: tuple[str, ...], *, as_json: bool, show_all: bool) -> None:
        self._name, self._ignored, self._as_json, self._show_all = name, ignored, as_json, show_all
        self.counts: Counter[tuple[str, int]] = Counter()

    def add(self, logged: Logged, finding: Finding) -> None:
        if finding.code in self._ignored:
            return
        is_first = not self.counts
        self.counts[finding.code, finding.tag] += 1
        if (
            not (self._as_json or self._show_all)
            and self.counts[finding.code, finding.tag] > _SHOWN_OF_A_KIND
        ):
            return
        text = redacted(logged.text[:LONGEST_SHOWN])
        shown = text.replace(SOH, "|")
        if not self._as_json:
            click.echo(printable(f"{self._name}:{logged.line}: {finding.code}: {finding.text}"))
            click.secho(f"    {printable(shown)}", dim=True)
            return
        fields = fields_of(text)
        entry = {
            "line": logged.line,
            "code": finding.code,
            "tag": finding.tag,
            "text": finding.text,
            "sender": fields.get("49"),
            "target": fields.get("56"),
            "msg_type": fields.get("35"),
            "seq": sequence_number(fields),
            "cl_ord_id": fields.get("11"),
            "message": shown,
        }
        sys.stdout.write(('{"findings": [\n' if is_first else ",\n") + json.dumps(entry))

    def end(self, check: LogCheck, error: str | None) -> None:
        by_code: Counter[str] = Counter()
        for (code, _), count in self.counts.items():
            by_code[code] += count
        if self._as_json:
            summary = {
                "messages": check.messages,
                "sessions": check.sessions,
                "counts": by_code,
                "error": error,
            }
            click.echo(("\n], " if self.counts else '{"findings": [], ') + json.dumps(summary)[1:])
        elif check.messages:
            self._summarise(check, by_code)

    def _summarise(self, check: LogCheck, by_code: Counter[str]) -> None:
        read = f"{_counted(check.messages, 'message')} in {_counted(check.sessions, 'session')}"
        click.echo(f"{read}: {_counted(by_code.total(), 'finding') if by_code else 'no findings'}.")
        for code, count in by_code.most_common():
            tags = ", ".join(str(tag) for each, tag in sorted(self.counts) if each == code)
            click.echo(f"{count:>9,}  {code}: {CODES[code]} (tag {tags})")
        if not self._show_all and max(self.counts.values(), default=0) > _SHOWN_OF_A_KIND:
            click.echo(f"The first {_SHOWN_OF_A_KIND} of each code and tag are shown. --all shows the rest.")
        if by_code["cboe_reject"]:
            click.echo("For a client that is not meant for Cboe's own port, add --ignore cboe_reject.")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@click.command()
@log_argument
@click.option("--json", "as_json", is_flag=True, help="Write one JSON object, with every finding.")
@click.option("--all", "show_all", is_flag=True, help="Show every finding, not just the first of each kind.")
@click.option(
    "--ignore", multiple=True, type=click.Choice(list(CODES)), help="Leave out this code's findings."
)
def lint(file: BufferedReader, as_json: bool, show_all: bool, ignore: tuple[str, ...]) -> None:
    """Check a FIX log: required tags, what Cboe's port would reject, sequence numbers, and each order's
    IDs, CumQty and LeavesQty. FILE may be gzipped, or - for standard input.

    The exit status is 0 if the log is clean, 1 with findings, and 2 if it holds no FIX or cannot be read.
    """
    output = _Output(file.name, ignore, as_json=as_json, show_all=show_all)
    check = LogCheck(output.add, cboe="cboe_reject" not in ignore)
    error = None
    try:
        check.run(messages_with_progress(file))
        if not check.messages:
            raise NoFixError(file)
    except GatewayError as failure:
        error = str(failure)
    except sqlite3.OperationalError as failure:
        error = f"the temporary file failed ({failure}): set TMPDIR to a folder with more room"
    output.end(check, error)
    if error:
        click.echo(f"Error: {error}", err=True)
    sys.exit(2 if error else 1 if output.counts else 0)
