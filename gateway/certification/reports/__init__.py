"""A session's results as report.html, report.json and junit.xml."""

from collections.abc import Callable
from functools import cache
from itertools import groupby
from xml.etree import ElementTree

import jinja2

from gateway.certification.results import Report, TestResult
from gateway.certification.tags import MESSAGE_NAMES


def as_json(report: Report) -> str:
    return report.model_dump_json(indent=1) + "\n"


def as_html(report: Report) -> str:
    groups: dict[str, list[TestResult]] = {}
    for test in report.tests:
        groups.setdefault(test.group, []).append(test)
    return _template().render(
        report=report, groups=groups, warnings=report.warnings, message_names=MESSAGE_NAMES
    )


def as_junit(report: Report) -> str:
    """A mandatory test without a result is an error, so that CI is not green on half a catalogue."""
    suites = ElementTree.Element("testsuites", name=f"Certification of {report.comp_id}")
    for group, tests in groupby(report.tests, key=lambda test: test.group):
        suite = ElementTree.SubElement(suites, "testsuite", name=group)
        suite.extend([_case(report, test) for test in tests])
        _count(suite)
    _count(suites)
    ElementTree.indent(suites)
    text = ElementTree.tostring(suites, encoding="unicode")
    return '<?xml version="1.0" encoding="utf-8"?>\n' + text + "\n"


FILES: dict[str, tuple[str, Callable[[Report], str]]] = {
    "report.html": ("text/html", as_html),
    "report.json": ("application/json", as_json),
    "junit.xml": ("application/xml", as_junit),
}


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("gateway.certification.reports", ".")
    options = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return options.get_template("report.html")


def _case(report: Report, test: TestResult) -> ElementTree.Element:
    case = ElementTree.Element(
        "testcase",
        name=f"{test.id} {test.title}",
        classname=f"{report.comp_id}.{'mandatory' if test.mandatory else 'optional'}",
        time=f"{test.seconds:.3f}",
    )
    if test.failure is not None:
        failure = ElementTree.SubElement(case, "failure", message=test.failure.text)
        failure.text = f"Step {test.failure.step}: {test.failure.text}"
    elif test.status == "not_applicable":
        ElementTree.SubElement(case, "skipped", message=f"only {test.applies_to}")
    elif not test.counts_as_passed:
        why = "passed only with a chosen seed" if test.is_uncounted else "no result yet"
        if test.awaits_another_pass:
            why = f"needs {test.passes_needed} passes in a row, and has {test.passes_in_a_row}"
        ElementTree.SubElement(case, "error" if test.mandatory else "skipped", message=why)
    if test.seed is not None:
        properties = ElementTree.Element("properties")
        ElementTree.SubElement(properties, "property", name="seed", value=str(test.seed))
        case.insert(0, properties)
    if test.messages:
        lines = (f"{message.direction:<11} {message.text}" for message in test.messages)
        ElementTree.SubElement(case, "system-out").text = "\n".join(lines)
    remarks = [
        *(f"warning: {each.text} in {each.message}" for each in test.warnings),
        *(f"Logon refused: {each.reason}: {each.text}" for each in test.refused_logons),
    ]
    if remarks:
        ElementTree.SubElement(case, "system-err").text = "\n".join(remarks)
    return case


def _count(element: ElementTree.Element) -> None:
    for name, child in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
        element.set(name, str(len(element.findall(f".//{child}"))))
    element.set("skipped", str(len(element.findall(".//skipped"))))
    element.set("time", f"{sum(float(case.attrib['time']) for case in element.iter('testcase')):.3f}")
