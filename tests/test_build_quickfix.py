"""The script that installs QuickFIX, with real pip and a real compiler, on a tiny source laid out alike."""

import importlib.metadata
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "scripts" / "install_quickfix.py"
SOURCE = {
    "setup.cfg": "[metadata]\nname = quickfix\nversion = 0.1\n[options]\npy_modules = quickfix\n",
    "setup.py": "import glob, setuptools\n"
    "setuptools.setup(ext_modules=[setuptools.Extension('_quickfix', glob.glob('C++/*.cpp'))])\n",
    "quickfix.py": "from _quickfix import total\n",
    "C++/pugixml.cpp": "int ones() { return 1; }\n",
    "C++/FieldConvertors.cpp": "int tens() { return 20; }\n",
    "C++/Message.cpp": "int hundreds() { return 300; }\n",
    "C++/Session.cpp": "int thousands() { return 4000; }\n",
    "C++/QuickfixPython.cpp": """
        #include <Python.h>
        int ones(), tens(), hundreds(), thousands();
        static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_quickfix"};
        PyMODINIT_FUNC PyInit__quickfix() {
          PyObject *module = PyModule_Create(&definition);
          PyModule_AddIntConstant(module, "total", ones() + tens() + hundreds() + thousands());
          return module;
        }""",
}


def publish(folder, files):
    for name, text in files.items():
        path = folder / "quickfix-0.1" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    shutil.make_archive(folder / "index" / "quickfix-0.1", "gztar", folder, "quickfix-0.1")


@pytest.fixture
def install(tmp_path):
    """Runs the script in a new environment, which borrows our pip and setuptools and has one index."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")} | {
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": str(tmp_path / "index"),
        "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this one the wrong way round
    }

    def run(name):
        venv.create(tmp_path / name, symlinks=True)
        packages = Path(sysconfig.get_path("purelib", "venv", {"base": tmp_path / name}))
        for tool in map(importlib.metadata.distribution, ("pip", "setuptools")):
            for top in {file.parts[0] for file in tool.files} - {".."}:
                (packages / top).symlink_to(tool.locate_file(top))
        python = tmp_path / name / "bin" / Path(sys.executable).name
        done = subprocess.run(
            [python, SCRIPT, "quickfix==0.1"], env=variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert subprocess.check_output([python, "-c", "import quickfix; print(quickfix.total)"]) == b"4321\n"
        return done.stderr

    return run


def test_it_compiles_once_and_the_next_environment_needs_no_source(tmp_path, install):
    publish(tmp_path, SOURCE)
    said = install("first")
    assert "Compiling QuickFIX" in said
    assert "Leaving it to pip" not in said

    shutil.rmtree(tmp_path / "index")

    assert "Compiling QuickFIX" not in install("second")


def test_files_that_cannot_be_compiled_as_one_are_left_to_pip(tmp_path, install):
    clashing = {
        name: SOURCE[name] + "static int twice = 0;\n" for name in ("C++/Message.cpp", "C++/Session.cpp")
    }
    publish(tmp_path, SOURCE | clashing)

    assert "Leaving it to pip" in install("only")
