"""`gateway certify`: take certification tests, by hand or unattended, and write the reports."""

import os
import ssl
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from gateway.certification.clients.driver import Driver
from gateway.certification.clients.reference import Reference
from gateway.certification.clients.remote_run import RemoteRun, make_folder, write_reports
from gateway.certification.results import SEEDS, CatalogueEntry, Prompt, RefusedLogon, TestResult, TestSummary
from gateway.certification.tags import MESSAGE_NAMES
from gateway.cli.api import api_options
from gateway.errors import GatewayError
from gateway.http_client import Api, segment
from gateway.settings.document import decode
from gateway.testing.launch import launch

_COLOURS = {"passed": "green", "failed": "red"}
_REFERENCE_TIMEOUT_S = 20
_FOR_A_RUNNING_GATEWAY = (
    "url",
    "token",
    "fix_host",
    "comp_id",
    "target_comp_id",
    "password_file",
    "tls_ca",
    "dictionary",
    "sub_id",
)
_FOLDER = click.Path(file_okay=False, path_type=Path)
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


class _Certify(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Status 1 is kept for a failed test, so that CI can tell it from a gateway that is down."""
        try:
            return super().invoke(ctx)
        except GatewayError as error:
            click.echo(f"Error: {error}", err=True)
            raise SystemExit(2) from None


@click.group(cls=_Certify)
def certify() -> None:
    """Certify a broker's FIX client.

    The exit status is 0 for a pass, 1 for a fail, and 2 if the command could not do its work.
    """


@certify.command("list")
@click.argument("comp_id", required=False)
@api_options
def list_tests(api: Api, comp_id: str | None) -> None:
    """List the tests; with COMP_ID, also that session's result in each."""
    if comp_id is None:
        for entry in map(CatalogueEntry.model_validate, api.get("/api/certification/tests")):
            click.echo(f"{entry.id:<8} {'mandatory' if entry.mandatory else 'optional':<10} {entry.title}")
        return
    checklist = RemoteRun(api, comp_id).checklist()
    for test in checklist.tests:
        _show_result(test)
    click.echo(checklist.conclusion)


@certify.command()
@click.argument("test_id")
@api_options
def show(api: Api, test_id: str) -> None:
    """Print a test's purpose and its steps."""
    entry = CatalogueEntry.model_validate(api.get(f"/api/certification/tests/{segment(test_id.upper())}"))
    click.echo(f"{entry.id} {entry.title}\n{click.wrap_text(entry.purpose, 100)}\n")
    for step in entry.steps:
        click.secho(f"{step.number:>2}. {step.actor:<8} {step.say}", bold=step.actor == "client")
    if entry.draws:
        click.echo("\nEach attempt draws:")
    for name, formula in entry.draws.items():
        click.echo(f"    {name} = {formula}")


@certify.command()
@click.argument("comp_id")
@api_options
def symbols(api: Api, comp_id: str) -> None:
    """Print, as CSV, the series in which a session's tests are taken."""
    click.echo(RemoteRun(api, comp_id).symbols(), nl=False)


@certify.command()
@click.argument("comp_id")
@click.argument("names", nargs=-1, metavar="[TEST]...")
@click.option("--mandatory", is_flag=True, help="Leave out the optional tests.")
@click.option("--remaining", is_flag=True, help="Leave out the tests that have passed.")
@click.option("--all", "everything", is_flag=True, help="Also take the tests that are taken only by name.")
@click.option(
    "--seed", type=click.IntRange(0, SEEDS - 1), help="Repeat an attempt's values. A pass does not count."
)
@click.option("--driver", metavar="COMMAND", help="Start this program, and write it each prompt as JSON.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, 86_400, min_open=True),
    metavar="SECONDS",
    help="How long to wait for each message.  [default: 600, or 30 with --driver]",
)
@click.option("--out", type=_FOLDER, help="Write the reports into this folder.")
@api_options
def run(
    api: Api,
    comp_id: str,
    names: tuple[str, ...],
    mandatory: bool,
    remaining: bool,
    everything: bool,
    seed: int | None,
    driver: str | None,
    timeout: float | None,
    out: Path | None,
) -> None:
    """Take tests in turn, as the session COMP_ID, and say what its client must send.

    A TEST is an ID such as ORD-01, or a family such as SES. With none, all that apply are taken,
    except those that are taken only by name, such as the reconciliation.
    """
    run = RemoteRun(api, comp_id)
    tests = [
        test
        for test in run.choose(names, everything=everything)
        if (test.mandatory or not mandatory) and not (remaining and test.counts_as_passed)
    ]
    if driver is None:
        _take(run, tests, _show_prompt, timeout_s=timeout or 600, out=out, seed=seed)
    else:
        with Driver(driver) as program:
            _take(
                run, tests, program.follow, timeout_s=timeout or 30, out=out, seed=seed, check=program.watch
            )


@certify.command()
@click.argument("comp_id")
@click.option("--out", type=_FOLDER, required=True, help="Write the reports into this folder.")
@api_options
def report(api: Api, comp_id: str, out: Path) -> None:
    """Write a session's reports. The exit status is 0 if it has passed every mandatory test."""
    run = RemoteRun(api, comp_id)
    raise SystemExit(0 if _conclude(run, out) else 1)


@certify.command()
@click.argument("comp_id")
@api_options
def reset(api: Api, comp_id: str) -> None:
    """Stop a session's running test, and forget all its results."""
    RemoteRun(api, comp_id).reset()
    click.echo(f"{comp_id} has no results now")


@certify.command()
@click.option("--out", type=_FOLDER, required=True, help="Write the reports into this folder.")
@click.option(
    "--fix-version",
    type=click.Choice(["FIX.4.2", "FIX.4.4"]),
    help="For a gateway of its own.  [default: FIX.4.4, to which most tests apply]",
)
@click.option("--fix-port", type=click.IntRange(1, 65_535), help="Use the running gateway on this FIX port.")
@click.option("--fix-host", default="127.0.0.1", show_default=True, help="That gateway's FIX address.")
@click.option("--comp-id", default="BROKER1", show_default=True, help="The session to log on as.")
@click.option("--target-comp-id", default="GATEWAY", show_default=True, help="That gateway's CompID.")
@click.option("--password-file", type=_FILE, help="Holds the session's password. Or set FIX_PASSWORD.")
@click.option("--tls-ca", type=_FILE, help="Connect by TLS, and trust the certificates in this file.")
@click.option("--dictionary", type=_FILE, help="Validate with this in place of the stock dictionary.")
@click.option("--sub-id", help="SenderSubID, which the cboe_strict dialect requires.")
@api_options
def reference(api: Api, out: Path, fix_version: str | None, fix_port: int | None, **session: Any) -> None:
    """Take the whole catalogue with the gateway's own QuickFIX client.

    This starts a gateway of its own, unless --fix-port names a running one.
    """
    if fix_port is not None:
        if fix_version is not None:
            raise click.UsageError("--fix-version cannot go with --fix-port: the session has its version")
        _take_as_reference(api, out, port=fix_port, **_logon_options(**session))
        return
    source = click.get_current_context().get_parameter_source
    for name in _FOR_A_RUNNING_GATEWAY:
        if source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name.replace('_', '-')} is for a running gateway: add --fix-port")
    version = fix_version or "FIX.4.4"
    with launch(
        f'fix.sessions = [{{comp_id = "REFERENCE", role = "market_maker", version = "{version}"}}]'
    ) as own:
        _take_as_reference(own.api, out, port=own.fix_port, comp_id="REFERENCE")


def _logon_options(
    fix_host: str, password_file: Path | None, tls_ca: Path | None, sub_id: str | None, **rest: object
) -> dict[str, Any]:
    try:
        password = decode(password_file.read_bytes()).rstrip("\n") if password_file else None
        tls = ssl.create_default_context(cafile=tls_ca) if tls_ca else None
    except OSError as error:
        raise GatewayError(f"cannot read {error.filename or tls_ca}: {error.strerror}") from None
    if sub_id is not None:
        rest["header"] = {50: sub_id, 57: "TEST"}
    return {"host": fix_host, "password": password or os.environ.get("FIX_PASSWORD"), "tls": tls, **rest}


def _take_as_reference(api: Api, out: Path, **options: Any) -> None:
    run = RemoteRun(api, options["comp_id"])
    with Reference(version=run.checklist().version, **options) as client:
        _take(run, run.choose((), everything=True), client.follow, timeout_s=_REFERENCE_TIMEOUT_S, out=out)


def _take(
    run: RemoteRun,
    tests: list[TestSummary],
    follow: Callable[[Prompt], None],
    *,
    timeout_s: float,
    out: Path | None,
    seed: int | None = None,
    check: Callable[[], None] = lambda: None,
) -> None:
    told: list[RefusedLogon] = []

    def watch(result: TestResult) -> None:
        for refused in result.refused_logons:
            if refused not in told:
                told.append(refused)
                click.secho(f"      The Logon was refused: {refused.reason}: {refused.text}", fg="red")
        check()

    if out is not None:
        make_folder(out)
    passed = True
    for test in tests:
        if follow is _show_prompt:
            click.secho(f"\n{test.id} {test.title}", bold=True)
        while (result := run.take(test.id, timeout_s, follow, watch, seed)).awaits_another_pass:
            _show_result(result)
        passed &= result.status == "passed"
        _show_result(result)
        if result.never_logged_on:
            _conclude(run, out)
            raise GatewayError("the client did not log on, so no more tests are taken")
    _conclude(run, out)
    raise SystemExit(0 if passed else 1)


def _conclude(run: RemoteRun, out: Path | None) -> bool:
    report = run.report()
    for first, test_ids in report.warnings:
        more = f" and {len(test_ids) - 1} more" if test_ids[1:] else ""
        click.secho(f"Warning: {first.text} (in {test_ids[0]}{more})", fg="yellow")
    click.secho(report.conclusion, bold=True)
    if out is not None:
        write_reports(report, out)
        click.echo(f"Wrote report.html, report.json and junit.xml in {out}")
    return report.certified


def _show_prompt(prompt: Prompt) -> None:
    click.echo(f"{prompt.step:>4}. {prompt.say}")
    if not prompt.automatic:
        name = MESSAGE_NAMES.get(prompt.msg_type, "message")
        fields = [
            f"{name} (35={prompt.msg_type})",
            *(f"{x.name} ({x.tag}): {x.words}" for x in prompt.fields),
        ]
        click.secho(f"      {'; '.join(fields)}", dim=True)
    for note in filter(None, (field.note for field in prompt.fields)):
        click.echo(f"      {note}")


def _show_result(test: TestSummary) -> None:
    status = click.style(f"{test.status_in_words:<14}", fg=_COLOURS.get(test.status))
    click.echo(f"{test.id:<8} {status} {test.title}{'' if test.mandatory else ' (optional)'}")
    if test.failure is not None:
        click.echo(f"         step {test.failure.step}: {test.failure.text}")
        if test.seed is not None:
            click.echo(f"         to repeat this attempt: --seed {test.seed}")
