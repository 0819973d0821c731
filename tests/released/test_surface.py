"""Nothing that a release offered disappears. Lines are added to surface.txt, and never taken out."""

from pathlib import Path

from tests.released.surface import surface


def test_every_released_name_is_still_there():
    released = Path(__file__).with_name("surface.txt").read_text().splitlines()

    assert len(released) > 500
    assert sorted(set(released) - surface()) == []
