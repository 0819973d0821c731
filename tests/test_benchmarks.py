"""The benchmarks still run. Their figures are not judged here."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def bench(arguments, root=ROOT):
    command = [sys.executable, "-m", "benchmarks", *arguments.split(), "--rounds", "1", "--scale", "0.01"]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def rows(done):
    assert done.returncode == 0, done.stdout + done.stderr
    lines = [line.strip("| ").split(" | ") for line in done.stdout.splitlines() if line.startswith("| ")]
    return {cells[0]: cells[1] for cells in lines[1:]}


def test_the_gateway_answers_the_whole_mix_and_a_bystander_is_timed():
    figures = rows(bench("speed core stalls.stops --only gateway"))

    assert figures["Messages a second, 500 in flight"].startswith("gateway ")
    assert "Commands a second, the market alone" in figures
    assert " ms" in figures["Another firm's longest wait: 100 stops elected at once"]


@pytest.mark.system
def test_the_release_and_the_cpp_acceptor_take_their_turns():
    rate = rows(bench("speed"))["Messages a second, 500 in flight"]

    assert "x release " in rate
    assert "x cpp " in rate


@pytest.mark.system
def test_every_report_reaches_a_subscriber_of_mosquitto():
    (result,) = rows(bench("lag --only gateway")).values()

    assert "the last came after" in result


def test_a_copy_without_the_history_is_told_how_to_get_the_release(tmp_path):
    for package in ("benchmarks", "tests"):
        shutil.copytree(ROOT / package, tmp_path / package)

    done = bench("speed --only release", tmp_path)

    assert done.returncode == 1
    assert "git fetch --unshallow" in done.stderr
