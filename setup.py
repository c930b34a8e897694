"""Compile the hot loops. Without a C compiler the install goes on, and they run as Python."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import setup

# A file is compiled if its first line gives Cython its options.
sources = sorted(Path("feyn2stoch").rglob("*.py"))
extensions = cythonize(
    [path.as_posix() for path in sources if path.read_bytes().startswith(b"# cython:")],
    build_dir="build",
    compiler_directives={"language_level": 3},
)
for extension in extensions:
    extension.optional = True
    if sys.platform != "win32":
        extension.extra_compile_args = ["-g0"]  # debug symbols would double the time to install

setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count()}})
