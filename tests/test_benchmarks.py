"""The benchmarks still run. Their figures are not judged here."""

import subprocess
import sys
from pathlib import Path


def test_the_baseline_and_the_gateway_answer_the_whole_mix():
    command = [sys.executable, "-m", "benchmarks", "speed", "core", "--rounds", "1", "--scale", "0.01"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert "| Messages a second, 500 in flight |" in done.stdout
    assert "| Commands a second, the market alone |" in done.stdout
