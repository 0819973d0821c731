"""Prints a constraints file that holds each of the project's dependencies at its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    if not (bound := re.match(r"([\w.-]+)[^>=]*[>=]=([\w.]+)", requirement)):
        sys.exit(f"{requirement} has no lower bound in pyproject.toml")
    sys.stdout.write(f"{bound[1]}=={bound[2]}\n")
