"""The built wheel holds all that the service needs, and runs outside the checkout."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_outside_the_checkout(tmp_path, start, connect):
    source, installed = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(ROOT / "gateway", source / "gateway", ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {str(path.relative_to(source)) for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert wanted - set(wheel.namelist()) == set()
        wheel.extractall(installed)

    gateway = start(environment={"PYTHONPATH": str(installed), "PYTHONDONTWRITEBYTECODE": ""})
    client = connect(gateway)
    client.order(gateway.api.get("/api/series?q=C00100000")["series"][0]["series"], "buy", 1)

    assert [report[150] for report in client.sync()] == ["0", "2"]
    assert "<title>" in gateway.api.request("GET", "/").text
    assert (installed / "gateway" / "mqtt" / "__pycache__").is_dir(), "the wheel's code was not what ran"
