"""Installs QuickFIX from its official source distribution, faster than pip alone would.

Usage: PYTHON scripts/install_quickfix.py quickfix==VERSION

It installs for the Python that runs it, through that Python's pip and so from pip's own index.
"""

import hashlib
import importlib.metadata
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from configparser import RawConfigParser
from contextlib import suppress
from pathlib import Path

_BUILD_EXT = Path(__file__).with_name("quickfix_build_ext.py")


def _pip(*arguments, **variables):
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *map(str, arguments)]
    subprocess.run(command, check=True, env=variables | dict(os.environ))


def _cache(requirement):
    """A folder for each thing that could change the wheel. Every checkout of this user's shares it."""
    causes = [requirement, sys.version, sys.base_prefix, sysconfig.get_platform(), platform.libc_ver()]
    causes += [_BUILD_EXT.read_text(), *map(os.environ.get, ("CXX", "CFLAGS", "CXXFLAGS", "ARCHFLAGS"))]
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(home, "fix-options-gateway", hashlib.sha256(repr(causes).encode()).hexdigest()[:16])


def _build(requirement, folder):
    _pip("download", "--no-deps", "--use-pep517", "--dest", folder, requirement)
    (download,) = folder.iterdir()
    if download.suffix == ".whl":
        return download
    if not shutil.which(shlex.split(os.environ.get("CXX") or "c++")[0]):
        sys.exit(
            "QuickFIX needs a C++ compiler. On Debian: apt install g++ python3-dev."
            " On macOS: xcode-select --install"
        )
    sys.stderr.write("Compiling QuickFIX. This takes a minute or two, once.\n")
    subprocess.run(["tar", "-xf", download], cwd=folder, check=True)
    source = folder / download.name.removesuffix(".tar.gz")
    shutil.copy(_BUILD_EXT, source)
    setup = RawConfigParser()
    setup.read(source / "setup.cfg")
    setup.set("options", "cmdclass", f"\nbuild_ext = {_BUILD_EXT.stem}.BuildExt")
    with (source / "setup.cfg").open("w") as file:
        setup.write(file)
    _pip("wheel", "--no-deps", "--use-pep517", "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


def _install(requirement):
    cache = _cache(requirement)
    with tempfile.TemporaryDirectory() as folder:
        wheel = next(cache.glob("*.whl"), None) or _build(requirement, Path(folder))
        _pip("install", "--no-deps", wheel)
        subprocess.run([sys.executable, "-c", "import quickfix"], check=True)
        if wheel.parent != cache:
            with suppress(OSError):  # a home that cannot be written costs only the next compile
                cache.mkdir(parents=True, exist_ok=True)
                Path(shutil.copy(wheel, cache / f"{os.getpid()}.part")).rename(cache / wheel.name)


def main(requirement):
    with suppress(importlib.metadata.PackageNotFoundError):
        if requirement == f"quickfix=={importlib.metadata.version('quickfix')}":
            return
    try:
        _install(requirement)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.stderr.write(f"The fast build failed: {error}\nLeaving it to pip, which takes 4 to 8 minutes.\n")
        plain = ("install", "--force-reinstall", "--use-pep517", requirement)
        try:
            _pip(*plain, CFLAGS="-O2 -g0", CXXFLAGS="-O2 -g0")
        except subprocess.CalledProcessError:
            sys.exit("QuickFIX could not be installed. pip's reason is above.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
