"""A faster `build_ext` for QuickFIX's source distribution. `install_quickfix.py` copies it there.

Nearly every file of the library includes a header of 6,000 field classes, and parsing it takes longer than
compiling the file. So the files are compiled as one. No source file is changed.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools.command.build_ext import build_ext

_WRAPPER = "QuickfixPython.cpp"
_BUNDLED = ("pugixml.cpp", "FieldConvertors.cpp")
"""These hold other projects' code, whose macros and private names must not reach QuickFIX's files."""


class BuildExt(build_ext):
    def build_extension(self, ext):
        files = {Path(source).name: source for source in sorted(ext.sources)}
        wrapper, bundled = files.pop(_WRAPPER), [files.pop(name) for name in _BUNDLED]
        Path("library.cpp").write_text("".join(f'#include "{source}"\n' for source in files.values()))

        def compile_one(source):
            # SWIG's wrapper is 13,000 small functions, and -O2 there makes no message faster.
            level = "-O1" if source == wrapper else "-O2"
            options = [*ext.extra_compile_args, level, "-g0", "-fvisibility=hidden"]
            return self.compiler.compile([source], output_dir=self.build_temp, extra_postargs=options)[0]

        # The wrapper takes longest, so it starts first.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            slowest, *others = pool.map(compile_one, [wrapper, "library.cpp", *bundled])
        # It is linked last, since the linker keeps the first copy of each inline function.
        ext.sources, ext.extra_objects, ext.language = [], [*others, slowest], "c++"
        super().build_extension(ext)
