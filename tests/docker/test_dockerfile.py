"""What would break the image or its cache, as far as that shows without building it."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "docker/Dockerfile").read_text()
STAGES = dict(re.findall(r"^FROM \S+ AS (\w+)\n(.*?)(?=^FROM|\Z)", DOCKERFILE, re.MULTILINE | re.DOTALL))


def test_the_cached_quickfix_is_the_one_that_the_project_pins():
    """Another version would be compiled again, in a layer that each change of dependencies rebuilds."""
    (cached,) = re.findall(r"quickfix==\S+", STAGES["quickfix"])
    assert cached in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert cached in (ROOT / "constraints.txt").read_text().split()
    (copied,) = re.findall(r"^COPY (.+) \S+$", STAGES["python"] + STAGES["quickfix"], re.M)
    assert copied.split() == ["scripts/install_quickfix.py", "scripts/quickfix_build_ext.py"]


def test_the_build_context_holds_what_is_copied_and_no_more():
    copied = {
        name
        for names in re.findall(r"^COPY (?:--chown=\S+ )?([^-].*) \S+$", DOCKERFILE, re.M)
        for name in names.split()
    }
    ignored = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in ignored
    assert {line[1:] for line in ignored if line.startswith("!")} == copied
    assert all((ROOT / name).exists() for name in copied)


def test_both_images_run_as_the_same_user_who_is_not_root():
    users = [re.findall(r"^USER (\S+)", STAGES[name], re.M) for name in ("gateway", "mosquitto")]
    assert users == [["10001:10001"]] * 2
