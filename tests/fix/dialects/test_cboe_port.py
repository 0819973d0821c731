"""What Cboe's port rejects, by its FIX specification."""

import pytest

from gateway.fix.dialects.cboe_port import faults

HEADER = "8=FIX.4.2|50=DESK|57=TEST|"
ORDER = "35=D|11=A1|55=XYZ|167=OPT|200=202706|205=18|201=1|202=100|54=1|38=5|40=2|44=2.00|47=C|77=O"


def tags_at_fault(text):
    """A later field overrides an earlier one, and an empty one is left out."""
    fields = dict(field.split("=") for field in (HEADER + text).split("|"))
    return [fault.tag for fault in faults({tag: value for tag, value in fields.items() if value})]


@pytest.mark.parametrize(
    "text",
    [
        ORDER,
        f"{ORDER}|47=M|77=",
        f"{ORDER}|11=!#$%&'()*+-./:<>?~[]",
        f"{ORDER}|18=f|9303=B",
        f"{ORDER}|18=f|9400=DIRC|100=N",
        f"{ORDER}|55=00mEVO|200=|205=|201=|202=",
        "35=G|11=A2|41=A1|38=4|44=2.05",
        "35=F|11=A2|37=171WC1000005",
        "35=F|11=A2|7700=FSLBP|7695=M1|115=ABCD",
        "35=0|50=|57=",
    ],
)
def test_what_cboe_takes_has_no_fault(text):
    assert tags_at_fault(text) == []


@pytest.mark.parametrize(
    ("text", "tags"),
    [
        (f"{ORDER}|47=|77=", ["47", "77"]),
        (f"{ORDER}|50=|57=LIVE", ["50", "57"]),
        (f"{ORDER}|11={'A' * 21}", ["11"]),
        *[(f"{ORDER}|11={text}", ["11"]) for text in ("~A", "A,B", "A;B", "A@B", 'A"B', "A B", "Aé")],
        (f"{ORDER}|43=Y|97=Y", ["43", "97"]),
        (f"{ORDER}|55=XYZ270618C00100000", ["55"]),
        (f"{ORDER}|205=|200=20270618", ["205", "200"]),
        (f"{ORDER}|40=B", ["40"]),
        (f"{ORDER}|38=1000000", ["38"]),
        (f"{ORDER}|40=4|59=3", ["99", "59"]),
        (f"{ORDER}|59=6|432=20270618", ["126"]),
        (f"{ORDER}|18=f", ["9303"]),
        (f"{ORDER}|18=f G|9303=B", ["18"]),
        (f"{ORDER}|7928=N", ["7928"]),
        (f"{ORDER}|8=FIX.4.4", ["8"]),
        ("35=G|11=A2|41=A1|40=2", ["38", "44"]),
        ("35=F|11=A2", ["41"]),
        ("35=F|11=A2|7700=AS", ["7695"]),
        ("35=F|11=A2|7700=AM|7695=M1", ["7695"]),
        ("35=F|11=A2|7700=AML", ["7700"]),
        ("35=F|11=A2|7700=F", ["115"]),
        *[(f"35={msg_type}", ["35"]) for msg_type in "HSiZq"],
    ],
)
def test_each_fault_names_its_tag(text, tags):
    assert tags_at_fault(text) == tags
